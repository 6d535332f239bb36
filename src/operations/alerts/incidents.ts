// An incident is a row, so it opens once and closes once however many nodes see it. The alert is
// posted in the same transaction, and delivered afterwards.

import { z } from "zod";
import type { Alert, AlertKind, Incident } from "../../core/model/alert.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, paging, tenantId } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { displayName } from "../../core/model/schedule.js";
import { tenantOrNull } from "../../core/model/schedule-spec.js";
import { clip, counted } from "../../core/model/text.js";
import {
  deleteIncidents,
  findIncidents,
  type OpenIncident,
  upsertIncidents,
} from "../../core/store/queries/incidents.js";
import { addToOutbox } from "../../core/store/queries/outbox.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

export const SCHEDULE_ALERTS: readonly AlertKind[] = ["missed", "failed", "silent", "invalid"];

/** `what` continues a sentence that starts with the schedule's name. */
export function aboutSchedule(
  schedule: { id: string; tenant: string; name: string; task: string },
  kind: AlertKind,
  what: string,
): Incident {
  return {
    kind,
    subject: schedule.id,
    tenant: tenantOrNull(schedule.tenant),
    schedule: schedule.name,
    task: schedule.task,
    message: clip(`Schedule "${displayName(schedule)}" ${what}`, LIMITS.textLength),
  };
}

const keyOf = ({ kind, subject }: Incident) => `${subject} ${kind}`;

/** One that is open already gets the latest message and a higher count, and raises no alert. */
export function* openIncidents(context: Context, incidents: readonly Incident[]): Work<void> {
  const { now } = context;
  const merged = new Map<string, OpenIncident>();
  for (const incident of incidents) {
    const { task = null, lastRun = null, lastAt = now } = incident;
    const count = (incident.count ?? 1) + (merged.get(keyOf(incident))?.count ?? 0);
    merged.set(keyOf(incident), { ...incident, task, lastRun, count, openedAt: now, lastAt });
  }
  // In one order on every node, so that no two wait for each other.
  const sorted = [...merged.keys()].sort().map((key) => merged.get(key) as OpenIncident);
  const stored = yield* upsertIncidents(sorted);
  const opened = stored.filter((one) => one.count === merged.get(keyOf(one))?.count);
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
  if (!context.settings.hasWebhook) return;
  const waiting = alerts.map((alert, index) => ({ ...alert, subject: incidents[index]?.subject }));
  yield* addToOutbox("webhook", waiting, context.now, likenessOf);
}

/** Alerts are alike if they are of one kind and about one task, whatever their tenants. */
const likenessOf = ({ kind, task, schedule }: Alert) => `${kind} ${task ?? schedule ?? ""}`;

/** Says how many runs have failed, if the message is of the latest of several. */
export function countedMessage({ kind, count, message }: OpenIncident): string {
  return kind === "failed" && count > 1 ? `${message}; ${counted(count, "run")} in all` : message;
}

function toAlert(incident: OpenIncident, status: Alert["status"], at: number): Alert {
  const { kind, tenant, schedule, task, count, openedAt } = incident;
  const message = countedMessage(incident);
  const times = { since: new Date(openedAt), at: new Date(at) };
  return { kind, status, tenant, schedule, task, message, count, ...times };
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
    return open.map((incident) => toAlert(incident, "firing", incident.lastAt));
  });
}
