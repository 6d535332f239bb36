// What was chosen in the builder, read from the controls that apply to its unit.
import { invalid, quote } from "../../../../core/errors/tidebeat-error.js";
import { type FormState, linesOf, noteRefusal } from "../../posted-form.js";
import { builderField, type ControlName, WEEKDAY_KEYS } from "./fields.js";

export const MINUTES_IN_A_DAY = 24 * 60;
const MOST_REPEATS = 9_999;

/** Times are minutes since midnight. A window whose `until` is the smaller ends on the next day. */
export interface Window {
  from: number;
  until: number;
}

/** A negative number counts from the month's end. */
type DayOfMonth = { day: number } | { nth: number; weekday: string } | { workday: number };

export interface WithinTheDay {
  unit: "minute" | "hour";
  count: number;
  weekdays: string[];
  byTheClock: boolean;
  /** Past the hour. */
  minute: number;
  window: Window | undefined;
}

export type OnDays = { count: number; time: number } & (
  | { unit: "day" | "week"; weekdays: string[] }
  | { unit: "month"; on: DayOfMonth; firstMonth: number | undefined }
);

export type Choice = WithinTheDay | OnDays;

export const isWithinTheDay = (choice: Choice): choice is WithinTheDay => "byTheClock" in choice;

/** Gives nothing if a control is wrong, and notes each such control in the form. */
export function choiceIn(form: FormState): Choice | undefined {
  let faulty = false;
  const read: Reader = (name, parse) => {
    try {
      return parse(form.values[name] ?? "", name);
    } catch (error) {
      noteRefusal(form, error, name);
      faulty = true;
      return undefined as never;
    }
  };
  const choice = readChoice(read);
  return faulty ? undefined : choice;
}

type Parser<Value> = (text: string, name: ControlName) => Value;
type Reader = <Value>(name: ControlName, parse: Parser<Value>) => Value;

function readChoice(read: Reader): Choice {
  const unit = read("repeatUnit", option) as Choice["unit"];
  const count = read("repeatCount", wholeNumber(1, MOST_REPEATS)) ?? 1;
  if (unit === "month") {
    const firstMonth = count > 1 ? read("firstMonth", firstMonthOf(count)) : undefined;
    return { unit, count, firstMonth, on: readDayOfMonth(read), time: read("atTime", timeOfDay) };
  }
  const weekdays = read("weekdays", weekdaysFor(unit));
  if (unit === "day" || unit === "week")
    return { unit, count, weekdays, time: read("atTime", timeOfDay) };
  const [from, until] = (["fromTime", "untilTime"] as const).map((name) =>
    read(name, (text) => (text === "" ? undefined : timeOfDay(text, name))),
  );
  const allDay = from === undefined && until === undefined;
  const byTheClock = read("countFrom", option) === "";
  const minute = unit === "hour" && byTheClock ? read("atMinute", wholeNumber(0, 59)) : undefined;
  const window = allDay ? undefined : { from: from ?? 0, until: until ?? MINUTES_IN_A_DAY - 1 };
  return { unit, count, weekdays, byTheClock, window, minute: minute ?? (from ?? 0) % 60 };
}

function readDayOfMonth(read: Reader): DayOfMonth {
  const number = (name: ControlName) => Number(read(name, option));
  const rule = read("monthRule", option);
  if (rule === "day") return { day: number("monthDay") };
  if (rule === "workday") return { workday: number("monthWorkday") };
  return { nth: number("monthNth"), weekday: read("monthWeekday", option) };
}

function option(text: string, name: ControlName): string {
  if (builderField(name).options?.some(([value]) => value === text)) return text;
  throw invalid(name, `${quote(text)} is not one of the choices; pick one from the list`);
}

function wholeNumber(least: number, most: number): Parser<number | undefined> {
  return (text, name) => {
    if (text === "") return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw invalid(name, `${quote(text)} is not a whole number from ${least} to ${most}`);
  };
}

function firstMonthOf(count: number): Parser<number | undefined> {
  return (text, name) => {
    if (option(text, name) === "") return undefined;
    if (12 % count === 0) return Number(text);
    const advice = 'count from the month in which it starts, and set "Start at" under Bounds';
    throw invalid(name, `every ${count} months falls in other months each year; ${advice}`);
  };
}

function weekdaysFor(unit: Choice["unit"]): Parser<string[]> {
  return (text, name) => {
    const ticked = linesOf(text);
    const unknown = ticked.find((key) => !WEEKDAY_KEYS.includes(key));
    if (unknown) throw invalid(name, `${quote(unknown)} is not a weekday; tick the days`);
    if (unit === "week" && ticked.length === 0) throw invalid(name, "tick at least one day");
    return WEEKDAY_KEYS.filter((key) => ticked.includes(key));
  };
}

/** "17:30", "17.30", "1730", "17", "5:30 pm". As the end of a window, "24:00" is the last minute. */
function timeOfDay(text: string, name: ControlName): number {
  if (text === "") throw invalid(name, "is required");
  if (name === "untilTime" && /^24(:00)?$/.test(text)) return MINUTES_IN_A_DAY - 1;
  const [found, hours, minutes = "0", half] =
    /^(\d\d?)(?:[:.h]?(\d\d))?\s?(?:([ap])\.?m\.?)?$/.exec(text.toLowerCase()) ?? [];
  const [hour, minute] = [Number(hours), Number(minutes)];
  if (!found || minute > 59 || (half ? hour < 1 || hour > 12 : hour > 23))
    throw invalid(name, `${quote(text)} is not a time of day; write it like 17:30 or 5:30 pm`);
  return (half ? (hour % 12) + (half === "p" ? 12 : 0) : hour) * 60 + minute;
}
