import { invalid, quote } from "../errors/tidebeat-error.js";
import { type CalendarDays, plannedCalendarOf } from "./calendar-days.js";
import type { CronDialect } from "./cron/cron-dialect.js";
import { type CronFields, checkCronFieldsOptions, cronLine } from "./cron/cron-line.js";
import { type ExceptInput, normalizeExcept } from "./except.js";
import type { OnClosedDay } from "./filters/placement.js";
import { type Instant, parseInstant, toIso } from "./instant.js";
import { listAfter } from "./instant-set.js";
import { ownZoneOf, type TimingField } from "./kinds.js";
import { checkFiltersFire, parseTiming, type TimingRule } from "./timing.js";
import { checkZone } from "./zone.js";

/** When something fires: exactly one of `every`, `cron`, `solar`, `at` and `rrule`. */
export interface TimingInput {
  every?: string | null;
  aligned?: boolean | null;
  cron?: string | CronFields | null;
  days?: "both" | "either" | null;
  /** With `cron`: how its weekdays are numbered. */
  dialect?: CronDialect | null;
  solar?: string | null;
  latitude?: number | null;
  longitude?: number | null;
  shift?: string | null;
  at?: Date | string | null;
  rrule?: string | null;
  /** An IANA name; UTC by default. */
  timezone?: string | null;
  startAt?: Date | string | null;
  endAt?: Date | string | null;
  except?: ExceptInput | null;
  /** The calendar itself. A name is refused, as only a database could look it up. */
  calendar?: CalendarDays | string | null;
  onClosedDay?: OnClosedDay | null;
  workday?: number | readonly number[] | string | null;
  between?: string | null;
  maxRuns?: number | null;
}

const MOST_OCCURRENCES = 10_000;

/** Checks a timing in its public shape. Other fields of a schedule are ignored. */
export function timingOf(input: TimingInput, now = Date.now()): { rule: TimingRule; zone: string } {
  if (typeof input !== "object" || input === null) {
    throw invalid("timing", `${quote(input)} is not a timing; give one like { cron: "0 9 * * *" }`);
  }
  const zone = ownZoneOf(input) ?? checkZone(input.timezone ?? "UTC", "timezone");
  const instant = (field: "at" | "startAt" | "endAt") =>
    input[field] == null ? null : parseInstant(input[field], zone, field);
  const { cron, days } = input;
  const inFields = typeof cron === "object" && cron !== null;
  if (inFields) checkCronFieldsOptions(input);
  const at = instant("at");
  // Does not compile until `TimingInput` has the fields of every kind.
  const fields: Pick<TimingInput, TimingField> = input;
  const rule = parseTiming({
    ...fields,
    cron: inFields ? cronLine(cron) : cron,
    days: days ?? (inFields ? "both" : null),
    at: at === null ? null : toIso(at),
    timezone: zone,
    startAt: instant("startAt"),
    endAt: instant("endAt"),
    except: normalizeExcept(input.except),
    calendar: input.calendar == null ? null : plannedCalendarOf(input.calendar, now),
    pins: [],
  });
  return { rule, zone };
}

/** The next `count` occurrences of a timing that is set at `after`; fewer if it ends. */
export function occurrencesAfter(input: TimingInput, after: Instant, count: number): Date[] {
  if (!Number.isInteger(count) || count < 1 || count > MOST_OCCURRENCES) {
    throw invalid("count", `${quote(count)} is not a whole number from 1 to 10,000`);
  }
  if (!Number.isFinite(after)) throw invalid("after", `${quote(after)} is not an instant`);
  const anchor = parseInstant(new Date(after), "UTC", "after");
  const { rule } = timingOf(input, anchor);
  checkFiltersFire(rule, anchor, anchor);
  const timing = rule.from(anchor);
  const maxRuns = input.maxRuns ?? count;
  if (!Number.isInteger(maxRuns) || maxRuns < 1) {
    throw invalid("maxRuns", `${quote(maxRuns)} is not a whole number of 1 or more`);
  }
  return listAfter(timing, after, Math.min(count, maxRuns)).map((at) => new Date(at));
}
