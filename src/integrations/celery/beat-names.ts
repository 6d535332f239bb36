// Names that sending to Celery shares with importing and following its beat.
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { declaringApp } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";

/** A Python app is stored as an app of its own, under the name that it was imported by. */
export const PYTHON_APP = "celery:";

export function isFromPython(record: Pick<ScheduleRecord, "managedBy">): boolean {
  return declaringApp(record)?.startsWith(PYTHON_APP) ?? false;
}

/** django-tenants-celery-beat names an entry's row "SCHEMA: NAME", and just "NAME" in `public`. */
export const rowNameOfCopy = ({ tenant, name }: { tenant: string; name: string }) =>
  tenant === PUBLIC_TENANT ? name : `${tenant}: ${name}`;
