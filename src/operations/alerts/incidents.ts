// An incident is a row, so it opens once and closes once however many nodes see it. The alert is
// posted in the same transaction, and delivered afterwards.

import { z } from "zod";
import type { Alert, AlertKind, Incident } from "../../core/model/alert.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, paging, tenantId } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { displayName } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { clip } from "../../core/model/text.js";
import {
  deleteIncidents,
  findIncidents,
  insertIncidents,
  type OpenIncident,
} from "../../core/store/queries/incidents.js";
import { addToOutbox } from "../../core/store/queries/outbox.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

export const SCHEDULE_ALERTS: readonly AlertKind[] = ["missed", "failed", "silent", "invalid"];

/** `what` continues a sentence that starts with the schedule's name. */
export function aboutSchedule(
  schedule: { id: string; tenant: string; name: string },
  kind: AlertKind,
  what: string,
): Incident {
  return {
    kind,
    subject: schedule.id,
    tenant: schedule.tenant === ALL_TENANTS ? null : schedule.tenant,
    schedule: schedule.name,
    message: clip(`Schedule "${displayName(schedule)}" ${what}`, LIMITS.textLength),
  };
}

export function* openIncidents(context: Context, incidents: readonly Incident[]): Work<void> {
  const opened = yield* insertIncidents(
    incidents.map((incident) => ({ ...incident, openedAt: context.now })),
  );
  yield* post(context, opened, "firing");
}

export function* resolveIncidents(
  context: Context,
  kinds: readonly AlertKind[],
  subjects: readonly string[],
): Work<void> {
  yield* post(context, yield* deleteIncidents(kinds, subjects), "resolved");
}

function* post(context: Context, incidents: OpenIncident[], status: Alert["status"]): Work<void> {
  const alerts = incidents.map((incident) => toAlert(incident, status, context.now));
  yield* addToOutbox("event", alerts, context.now);
  if (context.settings.hasWebhook) yield* addToOutbox("webhook", alerts, context.now);
}

function toAlert(incident: OpenIncident, status: Alert["status"], at: number): Alert {
  const { kind, tenant, schedule, message, openedAt } = incident;
  return { kind, status, tenant, schedule, message, since: new Date(openedAt), at: new Date(at) };
}

export const alertFilterSchema = z.strictObject({
  tenant: tenantId.optional(),
  limit: paging.limit,
});

/** The incidents that are open now, newest first. */
export function listAlerts(scope: Scope, filter: z.input<typeof alertFilterSchema> = {}) {
  return scope.read(function* (context): Work<Alert[]> {
    const { tenant, limit = DEFAULT_PAGE_SIZE } = check(alertFilterSchema, filter, "the filter");
    const open = yield* findIncidents(confined(context, { tenant, limit }));
    return open.map((incident) => toAlert(incident, "firing", incident.openedAt));
  });
}
