// Whether alerts reach the webhook, and which incidents are open.
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { clip, counted } from "../../core/model/text.js";
import { findIncidents, type OpenIncident } from "../../core/store/queries/incidents.js";
import { oldestMessages } from "../../core/store/queries/outbox.js";
import type { Work } from "../../core/store/sql/work.js";
import { formatDuration } from "../../core/timing/duration.js";
import { MINUTE } from "../../core/timing/gregorian.js";
import { countedMessage } from "../alerts/incidents.js";
import type { Context } from "../scope/scope.js";
import { type CheckResult, failing, fine, someOf, warning } from "./doctor-report.js";
import { suggestedCommand } from "./suggested-commands.js";

const MOST_INCIDENTS = 1_000;
const QUOTE_LENGTH = 200;

export function* checkAlerts({ now, settings }: Context): Work<CheckResult> {
  const [first] = settings.hasWebhook ? yield* oldestMessages("webhook", 1) : [];
  // Before its first try, an alert may be waiting for its group on purpose.
  if (first && now - (first.tries === 0 ? first.dueAt : first.createdAt) > 5 * MINUTE) {
    const waited = formatDuration(now - first.createdAt);
    const mend = "check alerts.webhook, and the log of a node that has it";
    return failing(`an alert has waited ${waited} for the webhook; ${mend}`);
  }
  const open = yield* findIncidents({ limit: MOST_INCIDENTS });
  if (open.length === 0) return fine("no incident is open");
  const total = counted(open.length, "incident", MOST_INCIDENTS);
  // The check of schedules has named the invalid ones.
  const quotes = someOf(open.filter(({ kind }) => kind !== "invalid").map(quoted));
  return warning(`${total} open${quotes && `: ${quotes}`}`, [
    suggestedCommand("alert list"),
    ...open.flatMap(listFailedRuns),
  ]);
}

const quoted = (incident: OpenIncident) =>
  countedMessage({ ...incident, message: clip(incident.message, QUOTE_LENGTH) });

function listFailedRuns({ kind, schedule, task, tenant }: OpenIncident): string[] {
  if (kind !== "failed" || schedule !== null || task === null) return [];
  const own = tenant === PUBLIC_TENANT ? undefined : (tenant ?? undefined);
  return [suggestedCommand("run list", undefined, { tenant: own, task, state: "failed" })];
}
