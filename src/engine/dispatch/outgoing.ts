import { ownRoutingOf } from "../../core/model/route.js";
import type { RunRecord } from "../../core/model/run.js";
import type { Settings } from "../../core/model/settings.js";
import { RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import { durationMs } from "../../core/timing/duration.js";
import type { OutgoingRun, Target } from "./target.js";

export const OUTGOING_COLUMNS = pickColumns(RUN_COLUMNS, [
  "id",
  "task",
  "tenant",
  "input",
  "args",
  "headers",
  "schedule",
  "scheduleId",
  "origin",
  "scheduledFor",
  "queue",
  "priority",
  "exchange",
  "routingKey",
  "ownRouting",
  "expiresAt",
  "externalId",
  "envelope",
  "createdAt",
]);

export type RunToSend = Pick<RunRecord, keyof typeof OUTGOING_COLUMNS>;

export function outgoingOf(run: RunToSend, target: Target, settings: Settings): OutgoingRun {
  const { queue, timeLimit, softTimeLimit } = settings.route(run.task);
  // Our own default queue means the fleet's default, unless somebody asked for it by name.
  const isUnnamed =
    run.queue === "default" &&
    (ownRoutingOf(run).queue ?? queue ?? settings.defaults.queue) !== "default";
  return {
    ...run,
    externalId: target.externalIdOf(run),
    firedBy: run.origin === "schedule" ? run.scheduleId : null,
    queue: isUnnamed ? null : run.queue,
    timeLimit: timeLimit ? durationMs(timeLimit, "timeLimit") : null,
    softTimeLimit: softTimeLimit ? durationMs(softTimeLimit, "softTimeLimit") : null,
  };
}
