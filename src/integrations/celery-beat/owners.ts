/** Who owns the schedules that came from Celery, and what is remembered of its apps. */

import { appOwner, declaringApp, OWNERS } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { readSharedValue } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../../operations/scope/scope.js";

/** A Python app is stored as an app of its own, under the name that it was imported by. */
export const PYTHON_APP = "celery:";

export const PYTHON_FACTS_KEY = "celery app";

export interface PythonFacts {
  timezone: string;
  resultsExpire: boolean;
}

/** From the app that was most recently imported from Python, if any. */
export function* readPythonFacts(): Work<PythonFacts | undefined> {
  const text = yield* readSharedValue(PYTHON_FACTS_KEY);
  return text === undefined ? undefined : JSON.parse(text);
}

export function isFromPython(record: Pick<ScheduleRecord, "managedBy">): boolean {
  return declaringApp(record)?.startsWith(PYTHON_APP) ?? false;
}

/** The owners of every schedule that beat may be firing too. */
export function celeryOwners({ settings }: Context): string[] {
  const apps = [...settings.stored.apps.keys()].filter((app) => app.startsWith(PYTHON_APP));
  return [OWNERS.followed, OWNERS.imported, ...apps.map(appOwner)];
}
