// What a run takes from its schedule. Firing, triggering, backfilling and the record of dropped
// occurrences all make their runs from these parts.
import { durationMs } from "../timing/duration.js";
import type { Instant } from "../timing/instant.js";
import { readTiming } from "./plan.js";
import type { OwnRouting } from "./route.js";
import type { RunRecord } from "./run.js";
import type { ScheduleRecord } from "./schedule.js";
import type { Settings } from "./settings.js";

/** The fields that a run copies unchanged, each with its name in the schedule. */
export const COPIED_FROM_SCHEDULE = {
  tenant: "tenant",
  schedule: "name",
  task: "task",
  input: "input",
  args: "args",
  headers: "headers",
} as const satisfies Partial<Record<keyof RunRecord, keyof ScheduleRecord>>;

type Copied = Pick<RunRecord, keyof typeof COPIED_FROM_SCHEDULE>;

/** The fields that are worked out. Where the schedule sets no routing or expiry, its task's apply. */
export function derivedFromSchedule(
  schedule: Pick<ScheduleRecord, "id" | "task" | "timing">,
  own: OwnRouting & { expiresIn?: number | undefined },
  { settings, now }: { settings: Settings; now: Instant },
) {
  const routing = settings.routing(schedule.task, own);
  return {
    scheduleId: schedule.id,
    timezone: readTiming(schedule.timing as string).zone,
    expiresIn: own.expiresIn ?? settings.expiresIn(schedule.task),
    createdAt: now,
    queue: routing.queue,
    priority: routing.priority,
    exchange: routing.exchange,
    routingKey: routing.routingKey,
    ownRouting: routing.ownRouting,
  };
}

/** Both kinds of field, from a whole record. Firing leaves the copying to the database. */
export function runOfSchedule(
  context: { settings: Settings; now: Instant },
  record: ScheduleRecord,
) {
  const copied = Object.entries(COPIED_FROM_SCHEDULE).map(([key, from]) => [key, record[from]]);
  const { queue, priority, exchange, routingKey } = record;
  const expiresIn =
    record.expiresIn === null ? undefined : durationMs(record.expiresIn, "expiresIn");
  const own = { queue, priority, exchange, routingKey, expiresIn };
  return {
    ...(Object.fromEntries(copied) as Copied),
    ...derivedFromSchedule(record, own, context),
  };
}
