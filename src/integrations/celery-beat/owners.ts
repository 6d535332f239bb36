/** Who owns the schedules that came from Celery, and what is remembered of its apps. */

import { appOwner, OWNERS } from "../../core/model/owner.js";
import { readSharedValue } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../../operations/scope/scope.js";
import { PYTHON_APP } from "../celery/beat-names.js";

export const PYTHON_FACTS_KEY = "celery app";

/** The settings of a Python app that decide how beat's rows are read. */
export interface PythonFacts {
  timezone: string;
  /** Whether `result_expires` is set, without which beat sends no `celery.backend_cleanup`. */
  resultsExpire: boolean;
  /** Null for an app that does not use Django. Missing if an older Tidebeat imported the app. */
  django?: DjangoFacts | null;
}

export interface DjangoFacts {
  /** `USE_TZ`, `TIME_ZONE` and `DJANGO_CELERY_BEAT_TZ_AWARE`. */
  useTz: boolean;
  timeZone: string | null;
  beatTzAware: boolean;
  /** Whether it uses django-tenants or django-tenant-schemas. */
  hasTenants: boolean;
}

/** From the app that was most recently imported from Python, if any. */
export function* readPythonFacts(): Work<PythonFacts | undefined> {
  const text = yield* readSharedValue(PYTHON_FACTS_KEY);
  return text === undefined ? undefined : JSON.parse(text);
}

const pythonApps = ({ settings }: Context) =>
  [...settings.stored.apps.keys()].filter((app) => app.startsWith(PYTHON_APP));

export const hasOnePythonApp = (context: Context) => pythonApps(context).length === 1;

/** The owners of every schedule that beat may be firing too. */
export function celeryOwners(context: Context): string[] {
  return [OWNERS.followed, OWNERS.imported, ...pythonApps(context).map(appOwner)];
}
