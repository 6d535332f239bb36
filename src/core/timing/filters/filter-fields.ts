// Checks `calendar`, `onClosedDay`, `workday` and `between`, alone and against the kind of timing.
import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import type { KindTraits } from "../source.js";
import type { Pin } from "./on-calendar.js";
import type { PlannedCalendar } from "./open-days.js";
import { CLOSED_DAY_RULES, type OnClosedDay } from "./placement.js";
import { parseWindow, type TimeWindow } from "./time-window.js";

export const FILTER_FIELDS = ["calendar", "onClosedDay", "workday", "between"] as const;

export type FilterField = (typeof FILTER_FIELDS)[number];

/** The parts of a timing's spec that keep or move its occurrences. null means absent. */
export interface FilterSpec {
  calendar?: PlannedCalendar | null;
  onClosedDay?: unknown;
  workday?: unknown;
  between?: unknown;
  pins?: readonly Pin[];
}

export interface CheckedFilters {
  calendar: PlannedCalendar | null;
  onClosedDay: OnClosedDay;
  /** False where `onClosedDay` is "skip" only by default. */
  choseClosedDay: boolean;
  workdays: number[] | null;
  window: TimeWindow | null;
  pins: readonly Pin[];
}

export function checkFilters(spec: FilterSpec, kind: string, traits: KindTraits): CheckedFilters {
  const { calendar = null, workday, between, pins = [] } = spec;
  const onClosedDay = CLOSED_DAY_RULES.find((rule) => rule === (spec.onClosedDay ?? "skip"));
  if (onClosedDay === undefined) {
    const mend = didYouMean(String(spec.onClosedDay), CLOSED_DAY_RULES);
    throw invalid("onClosedDay", `${quote(spec.onClosedDay)} is not skip, next or previous${mend}`);
  }
  const workdays = workday == null ? null : parseWorkdays(workday);
  const window = between == null ? null : parseWindow(between);
  const given = (...fields: FilterField[]) => fields.find((field) => spec[field] != null);
  const needsMany = traits.firesOnce && given("workday", "between");
  if (needsMany) {
    throw invalid(needsMany, `chooses among many occurrences, and ${kind} has one; leave it out`);
  }
  const needsCalendar = calendar === null && given("workday", "onClosedDay");
  if (needsCalendar) {
    throw invalid(needsCalendar, "needs a calendar to say which days are open; set calendar too");
  }
  if (onClosedDay !== "skip" && workdays) {
    const why = "a workday is always open, so nothing would move";
    throw invalid("onClosedDay", `${quote(onClosedDay)} cannot go with workday: ${why}; keep one`);
  }
  if (onClosedDay !== "skip" && traits.tiedToItsDay) {
    const why = `it keeps the wall time, and ${kind} is at another time each day`;
    throw invalid(
      "onClosedDay",
      `${quote(onClosedDay)} cannot go with ${kind}: ${why}; use "skip"`,
    );
  }
  const choseClosedDay = spec.onClosedDay != null;
  return { calendar, onClosedDay, choseClosedDay, workdays, window, pins };
}

/** A number, a list, or text with commas. Gives them in the order of a month: 1, 4, -2, -1. */
export function parseWorkdays(value: unknown): number[] {
  const isText = typeof value === "string" && value.length <= 500;
  const items: unknown[] = isText
    ? value.replace(/^\s*\[|\]\s*$/g, "").split(/[,\n]/)
    : [value].flat();
  if (items.length === 0) throw invalid("workday", "the list is empty; give a number, such as -1");
  const numbers = items.map((item) => {
    const number = typeof item === "string" && /^\s*[+-]?\d+\s*$/.test(item) ? Number(item) : item;
    if (typeof number === "number" && Number.isInteger(number)) {
      if (number !== 0 && Math.abs(number) <= 31) return number;
    }
    const choices = "use 1 to 31, or -1 for the last, -2 for the one before it, and so on";
    throw invalid("workday", `${quote(item)} is not the number of an open day; ${choices}`);
  });
  const place = (number: number) => (number > 0 ? number : number + 100);
  return [...new Set(numbers)].sort((a, b) => place(a) - place(b));
}
