/** Pure: what a carried-over schedule will do next, and how that departs from what beat would. */
import { readPolicy, readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import type { ScheduleSpec } from "../../../core/model/schedule-spec.js";
import { DAY } from "../../../core/timing/gregorian.js";
import { type Instant, toIso } from "../../../core/timing/instant.js";
import { parseTiming } from "../../../core/timing/timing.js";
import { offsetAt } from "../../../core/timing/zone.js";
import { planFiring } from "../../../engine/scheduler/catch-up.js";
import type { Context } from "../../../operations/scope/scope.js";
import { isFinished } from "./reconcile.js";

interface ImportForecast {
  /** An occurrence that is past, and fires as soon as a scheduler starts. */
  dueNow: Instant | null;
  /** The first that is still to come. */
  nextRunAt: Instant | null;
  differences: string[];
}

/** As it would be for a scheduler that started `now`. */
export function forecastOf(record: ScheduleRecord, now: Instant): ImportForecast {
  const { nextRunAt: due, anchorAt, maxRuns, runCount } = record;
  if (record.status !== "active" || due === null || !record.timing || !record.policy) {
    return { dueNow: null, nextRunAt: null, differences: whyIdle(record) };
  }
  const { rule, zone } = readTiming(record.timing);
  const differences = clockChangeNote(record, zone, now);
  if (due > now) return { dueNow: null, nextRunAt: due, differences };

  const moment = { now, workingSince: now, backlogSince: now };
  const firing = planFiring(rule.from(anchorAt ?? now), readPolicy(record.policy), due, moment, 1);
  const dueNow = firing.owed[0] ?? null;
  const overdue = `Overdue since ${toIso(due)}`;
  if (dueNow === null) {
    differences.unshift(`${overdue}: beat would fire it at once; Tidebeat records it as skipped.`);
  } else if (record.every !== null && maxRuns !== 1) {
    differences.unshift(
      `${overdue}: both fire it once; beat then restarts its interval, and Tidebeat keeps its phase.`,
    );
  }
  if (
    record.lastRunAt === null &&
    record.at === null &&
    record.startAt === null &&
    dueNow !== null
  ) {
    differences.push(
      "It has never run, and counts from its last edit; older schedulers count from their own start.",
    );
  }
  const spent = dueNow !== null && maxRuns !== null && runCount + 1 >= maxRuns;
  return { dueNow, nextRunAt: spent ? null : firing.nextRunAt, differences };
}

function whyIdle(record: ScheduleRecord): string[] {
  if (record.status === "ended" && !isFinished(record) && record.endAt !== null) {
    return [
      "It has expired, so nothing is sent; older schedulers send tasks that workers discard.",
    ];
  }
  if (
    record.status === "paused" &&
    record.maxRuns === 1 &&
    !isFinished(record) &&
    record.at === null
  ) {
    return [
      "It may have run already, as beat disables a finished one-off; a resume would fire it.",
    ];
  }
  return [];
}

/** Celery has no one rule for a wall time that is skipped or repeated. */
function clockChangeNote({ cron, days }: ScheduleRecord, zone: string, now: Instant): string[] {
  if (cron === null || cron.split(" ").at(-4) === "*") return [];
  const wallTimes = parseTiming({ cron, days, timezone: "UTC" }).from(now);
  for (const { at, before, after } of clockChanges(zone, now)) {
    const wall = wallTimes.nextAfter(at + Math.min(before, after) - 1);
    if (wall === null || wall >= at + Math.max(before, after)) continue;
    const time = toIso(wall).slice(0, 16).replace("T", " ");
    const what =
      after > before
        ? "skipped; it fires once, when they do"
        : "repeated; it fires once, the first time";
    return [`When the clocks change, ${time} is ${what}. Beat may skip it, or repeat it.`];
  }
  return [];
}

/** The clock changes of the coming year. */
function* clockChanges(zone: string, now: Instant) {
  for (let day = now; day < now + 366 * DAY; day += DAY) {
    const [before, after] = [offsetAt(zone, day), offsetAt(zone, day + DAY)];
    if (before === after) continue;
    let [early, at] = [day, day + DAY];
    while (at - early > 1) {
      const middle = Math.floor((early + at) / 2);
      if (offsetAt(zone, middle) === before) early = middle;
      else at = middle;
    }
    yield { at, before, after };
  }
}

/** Beat would have asked the app's `task_routes`, which no table holds. */
export function goesToDefaultQueue({ settings }: Context, spec: ScheduleSpec): boolean {
  if (spec.queue !== null || (spec.exchange !== null && spec.routingKey !== null)) return false;
  return settings.route(spec.task).queue == null && settings.task(spec.task) === undefined;
}
