// From a choice in the builder to ordinary timing fields: a cron where one says it, as that needs no
// starting point; else an interval, or a recurrence.
import { invalid } from "../../../../core/errors/tidebeat-error.js";
import { modulo, twoDigits } from "../../../../core/timing/gregorian.js";
import {
  type Choice,
  isWithinTheDay,
  MINUTES_IN_A_DAY,
  type OnDays,
  type Window,
  type WithinTheDay,
} from "./choice.js";
import { SHORTEST_MONTH, WEEKDAY_KEYS } from "./fields.js";

/** It has one of `cron`, `every` and `rrule`. */
export interface BuiltTiming {
  cron?: string;
  every?: string;
  aligned?: boolean;
  rrule?: string;
  between?: string;
  workday?: number;
}

export const clockText = (time: number) =>
  `${twoDigits(Math.floor(time / 60))}:${twoDigits(time % 60)}`;

export function timingOfChoice(choice: Choice): BuiltTiming {
  if (isWithinTheDay(choice)) return withinTheDay(choice);
  const cron = cronOnDays(choice);
  return cron ? { cron, ...workdayOf(choice) } : recurrenceOnDays(choice);
}

function withinTheDay(choice: WithinTheDay): BuiltTiming {
  const { unit, count, weekdays, byTheClock, minute, window } = choice;
  const between = window && { between: `${clockText(window.from)}-${clockText(window.until)}` };
  const days = `* * ${cronWeekdays(weekdays)}`;
  if (byTheClock && unit === "minute" && 60 % count === 0 && count < 60) {
    const first = minute % count;
    return { cron: `${stepping(first ? `${first}-59` : "*", count)} * ${days}`, ...between };
  }
  // A cron's step starts afresh each day, which is meant only where the hours have a beginning.
  if (byTheClock && unit === "hour" && count < 24 && (window || 24 % count === 0))
    return { cron: `${minute} ${hoursIn(window, minute, count)} ${days}` };
  const pastTheHour = byTheClock && unit === "hour" ? minute : undefined;
  if (weekdays.length === 0 && !pastTheHour)
    return { every: `${count}${unit[0]}`, aligned: byTheClock, ...between };
  const rrule = ruleText(unit === "hour" ? "HOURLY" : "MINUTELY", count, {
    BYDAY: ruleWeekdays(weekdays),
    BYMINUTE: pastTheHour,
    BYSECOND: byTheClock && unit === "minute" ? 0 : undefined,
  });
  return { rrule, ...between };
}

const stepping = (range: string, step: number) => (step === 1 ? range : `${range}/${step}`);

function hoursIn(window: Window | undefined, minute: number, step: number): string {
  if (!window) return stepping("*", step);
  const until = window.from + modulo(window.until - window.from, MINUTES_IN_A_DAY);
  const [first, last] = [Math.ceil((window.from - minute) / 60), Math.floor((until - minute) / 60)];
  if (last < first)
    throw invalid("untilTime", `no time up to then is ${minute} past the hour; end later`);
  return first === last ? String(first % 24) : stepping(`${first % 24}-${last % 24}`, step);
}

function cronWeekdays(weekdays: readonly string[]): string {
  if (weekdays.length % 7 === 0) return "*";
  return weekdays.join(",").replace(/^mon,tue,wed,thu,fri$/, "mon-fri");
}

function ruleWeekdays(weekdays: readonly string[]): string | undefined {
  return weekdays.map((key) => key.slice(0, 2).toUpperCase()).join(",") || undefined;
}

function cronOnDays(choice: OnDays): string | undefined {
  const time = `${choice.time % 60} ${Math.floor(choice.time / 60)}`;
  if (choice.unit !== "month")
    return choice.count === 1 ? `${time} * * ${cronWeekdays(choice.weekdays)}` : undefined;
  const { on, count } = choice;
  const months = count === 1 ? "*" : monthsOf(count, choice.firstMonth);
  if (!months) return undefined;
  if ("workday" in on) return `${time} * ${months} *`;
  if ("nth" in on) return `${time} * ${months} ${on.weekday}${on.nth < 0 ? "L" : `#${on.nth}`}`;
  // A cron would pass over the months that lack the day.
  return on.day > SHORTEST_MONTH ? undefined : `${time} ${on.day < 0 ? "L" : on.day} ${months} *`;
}

function monthsOf(step: number, oneOfThem: number | undefined): string | undefined {
  if (oneOfThem === undefined) return undefined;
  const first = ((oneOfThem - 1) % step) + 1;
  return Array.from({ length: 12 / step }, (_, index) => first + index * step).join(",");
}

function workdayOf(choice: OnDays): { workday: number } | undefined {
  return choice.unit === "month" && "workday" in choice.on ? choice.on : undefined;
}

export function recurrenceOnDays(choice: OnDays): BuiltTiming {
  const time = { BYHOUR: Math.floor(choice.time / 60), BYMINUTE: choice.time % 60 };
  if (choice.unit !== "month") {
    const frequency = choice.unit === "day" ? "DAILY" : "WEEKLY";
    const parts = { BYDAY: ruleWeekdays(choice.weekdays), ...time };
    return { rrule: ruleText(frequency, choice.count, parts) };
  }
  const { on, count } = choice;
  const months = monthsOf(count, choice.firstMonth);
  const days =
    "day" in on
      ? { BYMONTHDAY: on.day, ...(on.day > SHORTEST_MONTH && TO_THE_LAST_DAY) }
      : { BYDAY: "nth" in on ? `${on.nth}${ruleWeekdays([on.weekday])}` : EVERY_DAY };
  const rrule = ruleText("MONTHLY", months ? 1 : count, { BYMONTH: months, ...days, ...time });
  return { rrule, ...workdayOf(choice) };
}

const TO_THE_LAST_DAY = { RSCALE: "GREGORIAN", SKIP: "BACKWARD" };
const EVERY_DAY = ruleWeekdays(WEEKDAY_KEYS);

function ruleText(FREQ: string, count: number, parts: Record<string, string | number | undefined>) {
  return Object.entries({ FREQ, INTERVAL: count === 1 ? undefined : count, ...parts })
    .flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]))
    .join(";");
}
