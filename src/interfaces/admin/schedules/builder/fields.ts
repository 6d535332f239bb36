// The timing builder's controls. None is a field of a schedule: write.ts turns them into ordinary
// timing fields, and read.ts finds them again in a stored timing.

import { WEEKDAY_NAMES } from "../../../../core/timing/calendar-days.js";
import { MONTHS, WEEKDAYS } from "../../../../core/timing/gregorian.js";
import { capitalize, ordinal } from "../../../../core/timing/words.js";
import type { FieldSpec } from "../../posted-form.js";

/** The form's `kind` while the builder is chosen. */
export const BUILT = "repeat";

/** Every month has the days up to this one. */
export const SHORTEST_MONTH = 28;

const MONDAY_FIRST = [1, 2, 3, 4, 5, 6, 0];
const LAST = ["-1", "Last"] as const;

const upTo = (last: number) => Array.from({ length: last }, (_, index) => index + 1);
const nth = (number: number) => [String(number), capitalize(ordinal(number))] as const;

/** "mon", as a cron writes it. Sunday is 0. */
export const weekdayKey = (weekday: number) => WEEKDAYS[weekday]?.slice(0, 3).toLowerCase() ?? "";

export const WEEKDAY_KEYS: readonly string[] = WEEKDAY_NAMES;

const CONTROLS = {
  repeatCount: { label: "Repeat every", kind: "number", placeholder: "1" },
  repeatUnit: {
    label: "Unit",
    kind: "select",
    options: ["minute", "hour", "day", "week", "month"].map((unit) => [unit, `${unit}(s)`]),
  },
  weekdays: {
    label: "On these days",
    kind: "checks",
    wide: true,
    hint: "With none ticked, on every day.",
    options: WEEKDAY_KEYS.map((key) => [key, capitalize(key)]),
  },
  monthRule: {
    label: "On",
    kind: "select",
    options: [
      ["day", "A day of the month"],
      ["weekday", "A weekday of the month"],
      ["workday", "A working day of the month"],
    ],
  },
  monthDay: {
    label: "Day",
    kind: "select",
    options: [
      ...upTo(SHORTEST_MONTH).map(nth),
      ["29", "29th, or a shorter month's last"],
      ["30", "30th, or a shorter month's last"],
      LAST,
    ],
  },
  monthNth: { label: "Which", kind: "select", options: [...upTo(4).map(nth), LAST] },
  monthWeekday: {
    label: "Weekday",
    kind: "select",
    options: MONDAY_FIRST.map((weekday) => [weekdayKey(weekday), WEEKDAYS[weekday] as string]),
  },
  monthWorkday: {
    label: "Working day",
    kind: "select",
    options: [...upTo(20), -5, -4, -3, -2, -1].map(nth),
  },
  firstMonth: {
    label: "Counting from",
    kind: "select",
    options: [
      ["", "The month in which it starts"],
      ...MONTHS.map((month, index) => [String(index + 1), month] as const),
    ],
  },
  atTime: { label: "At this time", placeholder: "HH:MM" },
  countFrom: {
    label: "Counted",
    kind: "select",
    options: [
      ["", "By the clock"],
      ["start", "From when it starts"],
    ],
  },
  atMinute: { label: "Minutes past the hour", kind: "number", placeholder: "0" },
  fromTime: { label: "From", placeholder: "00:00" },
  untilTime: { label: "Until", placeholder: "The end of the day" },
} satisfies Record<string, Omit<FieldSpec, "name">>;

export type ControlName = keyof typeof CONTROLS;
export type BuilderValues = Record<ControlName, string>;

export const BUILDER_NAMES = Object.keys(CONTROLS) as ControlName[];

export const builderField = (name: ControlName): FieldSpec => ({ name, ...CONTROLS[name] });

export const BUILDER_FIELDS = BUILDER_NAMES.map(builderField);

/** Every day at 09:00. */
export const BUILDER_DEFAULTS: BuilderValues = {
  ...(Object.fromEntries(BUILDER_NAMES.map((name) => [name, ""])) as BuilderValues),
  repeatUnit: "day",
  monthRule: "day",
  monthDay: "1",
  monthNth: "1",
  monthWeekday: "mon",
  monthWorkday: "1",
  atTime: "09:00",
};
