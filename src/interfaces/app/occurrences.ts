import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../core/model/schedule.js";
import { parseInstant } from "../../core/timing/instant.js";
import { occurrencesAfter, type TimingInput, timingOf } from "../../core/timing/occurrences.js";

export interface OccurrenceOptions {
  /** Default: now. An interval with no `startAt` counts from here. */
  after?: Date | string | undefined;
  /** Default 5. */
  count?: number | undefined;
}

/** The next instants of a timing. It needs no database. */
export function occurrences(
  given: TimingInput,
  { after = new Date(), count = 5 }: OccurrenceOptions = {},
): Date[] {
  const timing = isStored(given) ? timingOfStored(given) : given;
  refuseMisspelled(timing);
  const zone = after instanceof Date ? "UTC" : timingOf(timing).zone;
  return occurrencesAfter(timing, parseInstant(after, zone, "after"), count);
}

/** Other programs' spellings of our fields, in lower case and without underscores. */
const SPELLINGS = new Map<string, keyof TimingInput>([
  ["timezone", "timezone"],
  ["tz", "timezone"],
  ["startat", "startAt"],
  ["endat", "endAt"],
  ["maxruns", "maxRuns"],
  ["onclosedday", "onClosedDay"],
  ["workday", "workday"],
  ["workdays", "workday"],
]);

/** Fields that are not a timing's are ignored, which would silently give other dates for these. */
function refuseMisspelled(timing: TimingInput): void {
  for (const [key, value] of Object.entries(timing ?? {})) {
    const field = SPELLINGS.get(key.toLowerCase().replaceAll("_", ""));
    if (field === undefined || value == null || timing[field] != null) continue;
    throw invalid(key, `is not a field of a timing; did you mean "${field}"?`);
  }
}

function isStored(timing: unknown): timing is Schedule {
  return typeof timing === "object" && timing !== null && "nextRunAt" in timing && "zone" in timing;
}

/** Refuses a schedule whose dates depend on something that only the database has. */
function timingOfStored(schedule: Schedule): TimingInput {
  const { name, timezone, zone, tenants, calendar, maxRuns, runCount } = schedule;
  const refuse = (reason: string) =>
    invalid("timing", `schedule ${quote(name)} ${reason}; use schedules.upcoming for its dates`);
  if (timezone === "tenant" && tenants !== null) throw refuse("fires in each tenant's zone");
  if (typeof calendar === "string") throw refuse("follows a stored calendar");
  const left = maxRuns === null ? null : maxRuns - runCount;
  if (left !== null && left < 1) throw refuse("has had its last run");
  const timing = { ...schedule, timezone: timezone === "tenant" ? zone : timezone, maxRuns: left };
  if (timingOf(timing).rule.anchored) throw refuse("counts from the moment when it was saved");
  return timing;
}
