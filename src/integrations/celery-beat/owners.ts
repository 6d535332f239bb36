/** Who owns the schedules that came from Celery, and what is remembered of its apps. */

import { appOwner, declaringApp, OWNERS } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { readSharedValue } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../../operations/scope/scope.js";

/** A Python app is stored as an app of its own, under the name that it was imported by. */
export const PYTHON_APP = "celery:";

export const PYTHON_FACTS_KEY = "celery app";

/** The optional ones are missing until the app is imported by a version that stores them. */
export interface PythonFacts {
  timezone: string;
  /** Whether `result_expires` is set, without which beat sends no `celery.backend_cleanup`. */
  resultsExpire: boolean;
  enableUtc?: boolean;
  /** `beat_scheduler`. A `-S` on beat's command line is not known. */
  scheduler?: string;
  /** Null for an app that does not use Django. */
  django?: DjangoFacts | null;
  /** By the name that an entry has in `generate_beat_schedule`. */
  tenancyOptions?: Record<string, TenancyOptions>;
}

export interface DjangoFacts {
  /** `USE_TZ`, `TIME_ZONE` and `DJANGO_CELERY_BEAT_TZ_AWARE`. */
  useTz: boolean;
  timeZone: string | null;
  beatTzAware: boolean;
  /** Whether it uses django-tenants or django-tenant-schemas. */
  hasTenants: boolean;
}

/** Of django-tenants-celery-beat, which names a tenant's row "SCHEMA: NAME". */
export interface TenancyOptions {
  public: boolean;
  allTenants: boolean;
  useTenantTimezone: boolean;
}

/** From the app that was most recently imported from Python, if any. */
export function* readPythonFacts(): Work<PythonFacts | undefined> {
  const text = yield* readSharedValue(PYTHON_FACTS_KEY);
  return text === undefined ? undefined : JSON.parse(text);
}

export function isFromPython(record: Pick<ScheduleRecord, "managedBy">): boolean {
  return declaringApp(record)?.startsWith(PYTHON_APP) ?? false;
}

const pythonApps = ({ settings }: Context) =>
  [...settings.stored.apps.keys()].filter((app) => app.startsWith(PYTHON_APP));

export const hasOnePythonApp = (context: Context) => pythonApps(context).length === 1;

/** The owners of every schedule that beat may be firing too. */
export function celeryOwners(context: Context): string[] {
  return [OWNERS.followed, OWNERS.imported, ...pythonApps(context).map(appOwner)];
}
