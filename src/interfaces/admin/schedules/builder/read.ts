// Opens a stored timing in the builder. The controls are guessed from the timing, and a guess counts
// only if the builder would write a timing of the same meaning from it. So a guess may be rough, and
// what the builder cannot say stays in its text form.
import { isDeepStrictEqual } from "node:util";
import { unlessInvalid } from "../../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../../core/model/schedule.js";
import {
  type Cron,
  parseCronLine,
  zoneOfCronLine,
} from "../../../../core/timing/cron/cron-line.js";
import { parseDuration } from "../../../../core/timing/duration.js";
import { isWithin, parseWindow } from "../../../../core/timing/filters/time-window.js";
import { MINUTE, modulo } from "../../../../core/timing/gregorian.js";
import type { RuleParts } from "../../../../core/timing/rrule/rrule-parts.js";
import { parseRecurrence } from "../../../../core/timing/rrule/rrule-text.js";
import { choiceIn, isWithinTheDay, MINUTES_IN_A_DAY } from "./choice.js";
import { BUILDER_DEFAULTS, type BuilderValues, WEEKDAY_KEYS, weekdayKey } from "./fields.js";
import { clockText, recurrenceOnDays, timingOfChoice } from "./write.js";

type Guess = Partial<BuilderValues>;
type Timing = Partial<
  Pick<Schedule, "cron" | "dialect" | "every" | "aligned" | "rrule" | "between" | "workday">
>;

const RULE_UNITS: Record<string, string> = {
  MINUTELY: "minute",
  HOURLY: "hour",
  DAILY: "day",
  WEEKLY: "week",
  MONTHLY: "month",
};

/** Undefined for a timing that the builder cannot express. */
export function builderValuesOf(schedule: Schedule): BuilderValues | undefined {
  // An invalid timing opens as text, so that the user can correct what was written.
  if (schedule.status === "invalid") return undefined;
  return unlessInvalid(() => guessesFor(schedule))
    ?.map((guess) => ({ ...BUILDER_DEFAULTS, ...guess }))
    .find((values) => unlessInvalid(() => expresses(values, schedule)));
}

function expresses(values: BuilderValues, stored: Timing): boolean {
  const choice = choiceIn({ values, errors: {} });
  if (!choice) return false;
  const written =
    stored.rrule && !isWithinTheDay(choice) ? recurrenceOnDays(choice) : timingOfChoice(choice);
  return isDeepStrictEqual(meaningOf(written), meaningOf(stored));
}

/** Equal for two timings of one kind that differ only in their spelling. */
function meaningOf(timing: Timing): unknown {
  const { cron, every, aligned = false, rrule, between = null, workday = null } = timing;
  if (every) return { period: parseDuration(every, "every"), aligned, between, workday };
  if (rrule) return { ...ruleMeaning(rrule), between, workday };
  const fields = cronOf(timing);
  const others = (["second", "dayOfMonth", "monthOfYear", "dayOfWeek", "year"] as const).map(
    (name) => ({ ...fields[name], text: "" }),
  );
  // With `days: "either"`, a weekday field that lists all seven still changes the meaning.
  const either = "days" in timing && timing.days === "either";
  return { times: timesOf(fields, between), others, workday, either, zone: zoneOfCronLine(cron) };
}

function ruleMeaning(rrule: string) {
  const { rules, ...rest } = parseRecurrence(rrule);
  const parts = rules.map(({ parts }) => ({
    ...(parts.BYHOUR && { BYMINUTE: [0] }),
    ...((parts.BYHOUR || parts.BYMINUTE) && { BYSECOND: [0] }),
    ...parts,
    BYDAY: parts.BYDAY?.map(({ nth, weekday }) => `${nth} ${weekday}`).sort(),
  }));
  return { parts, ...rest };
}

const cronOf = ({ cron, dialect }: Timing) => parseCronLine(cron, dialect === "quartz");

/** The minutes of a day at which the cron fires. */
function timesOf({ hour, minute }: Cron, between: string | null | undefined): number[] {
  const window = between ? parseWindow(between) : undefined;
  return hour.values
    .flatMap((each) => minute.values.map((past) => each * 60 + past))
    .filter((time) => !window || isWithin(window, time * MINUTE));
}

function guessesFor(timing: Timing): Guess[] {
  if (timing.every) return intervalGuesses(timing.every, timing);
  if (timing.rrule) {
    const [rule] = parseRecurrence(timing.rrule).rules;
    return rule ? [ruleGuess(rule.parts, timing)] : [];
  }
  if (!timing.cron) return [];
  const cron = cronOf(timing);
  const times = timesOf(cron, timing.between);
  const weekdays = cron.dayOfWeek.full ? "" : weekdaysText(cron.dayOfWeek.values);
  if (times.length > 1)
    return withinTheDayGuesses(times, timing).map((guess) => ({ ...guess, weekdays }));
  const atTime = clockText(times[0] ?? 0);
  const { values, movableDays, full } = cron.dayOfMonth;
  const day = full ? undefined : (values[0] ?? movableDays[0]?.day);
  const monthly = monthGuess(day, cron.dayOfWeek.nthWeekdays[0], timing);
  return [
    { repeatUnit: weekdays ? "week" : "day", weekdays, atTime },
    { repeatUnit: "month", atTime, ...monthly, ...monthsGuess(cron.monthOfYear.values) },
  ];
}

const countText = (count: number) => (count === 1 ? "" : String(count));

function weekdaysText(weekdays: readonly number[]): string {
  const keys = weekdays.map(weekdayKey);
  return WEEKDAY_KEYS.filter((key) => keys.includes(key)).join("\n");
}

function windowGuess({ between }: Timing): Guess {
  const [fromTime = "", untilTime = ""] = between?.split("-") ?? [];
  return { fromTime, untilTime };
}

function periodGuesses(minutes: number): Guess[] {
  return [
    { repeatUnit: "hour", repeatCount: countText(minutes / 60) },
    { repeatUnit: "minute", repeatCount: countText(minutes) },
  ];
}

function intervalGuesses(every: string, timing: Timing): Guess[] {
  const minutes = parseDuration(every, "every") / 1000 / MINUTE;
  // "30 days" is clearer as it was written than as 720 hours.
  if (minutes >= MINUTES_IN_A_DAY && !/^\d+[hm]$/.test(every)) return [];
  const rest = { countFrom: timing.aligned ? "" : "start", ...windowGuess(timing) };
  return periodGuesses(minutes).map((period) => ({ ...period, ...rest }));
}

function withinTheDayGuesses(times: number[], timing: Timing): Guess[] {
  const before = (index: number) => times.at(index - 1) as number;
  const gaps = times.map((time, index) => modulo(time - before(index), MINUTES_IN_A_DAY));
  const step = Math.min(...gaps);
  // The times begin after the longest gap, which may be that of the day and not of the night.
  const first = gaps.indexOf(Math.max(...gaps));
  const from = times[first] as number;
  const atMinute = step % 60 === 0 && from % 60 > 0 ? String(from % 60) : "";
  const windows = [
    { ...windowGuess(timing), atMinute },
    { fromTime: clockText(from), untilTime: clockText(before(first)) },
  ];
  return windows.flatMap((window) => periodGuesses(step).map((each) => ({ ...each, ...window })));
}

function monthGuess(
  day: number | undefined,
  weekday: { nth: number; weekday: number } | undefined,
  { workday }: Timing,
): Guess {
  if (workday != null) return { monthRule: "workday", monthWorkday: String(workday) };
  if (!weekday) return { monthDay: String(day) };
  const monthWeekday = weekdayKey(weekday.weekday);
  return { monthRule: "weekday", monthNth: String(weekday.nth), monthWeekday };
}

function monthsGuess(months: readonly number[] | undefined): Guess {
  if (!months || months.length === 12) return {};
  return { repeatCount: String(12 / months.length), firstMonth: String(months[0]) };
}

function ruleGuess(parts: RuleParts, timing: Timing): Guess {
  const { FREQ, INTERVAL, BYDAY = [], BYHOUR, BYMINUTE, BYSECOND } = parts;
  const period = { repeatUnit: RULE_UNITS[FREQ] ?? "", repeatCount: countText(INTERVAL) };
  const weekdays = weekdaysText(BYDAY.map(({ weekday }) => weekday));
  const [minute = 0] = BYMINUTE ?? [];
  if (!BYHOUR) {
    const countFrom = BYMINUTE || BYSECOND ? "" : "start";
    const atMinute = BYMINUTE ? String(minute) : "";
    return { ...period, weekdays, countFrom, atMinute, ...windowGuess(timing) };
  }
  const atTime = clockText((BYHOUR[0] ?? 0) * 60 + minute);
  if (FREQ !== "MONTHLY") return { ...period, weekdays, atTime };
  const monthly = monthGuess(parts.BYMONTHDAY?.[0], BYDAY[0], timing);
  return { ...period, atTime, ...monthly, ...monthsGuess(parts.BYMONTH) };
}
