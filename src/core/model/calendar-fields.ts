// The entries of schedule-fields.ts that keep or move a timing's occurrences.
import { z } from "zod";
import { unlessInvalid } from "../errors/tidebeat-error.js";
import { type FilterField, parseWorkdays } from "../timing/filters/filter-fields.js";
import { CLOSED_DAY_RULES } from "../timing/filters/placement.js";
import { parseWindow, windowEnds } from "../timing/filters/time-window.js";
import { choiceField, type ScheduleField, textField } from "./field-kinds.js";
import * as field from "./fields.js";

const common = { addedIn: 6, replans: true };
const numbers = [z.number(), z.array(z.number()).max(100).readonly()] as const;

export const CALENDAR_FIELDS = {
  calendar: {
    ...textField(field.name),
    ...common,
    offer: {
      group: "timing",
      label: "Calendar",
      hint: "A calendar's name, or \"tenant\" to follow the tenant's.",
      placeholder: "Every day is open",
    },
  },
  onClosedDay: {
    ...choiceField(CLOSED_DAY_RULES),
    ...common,
    offer: {
      group: "timing",
      label: "On a closed day",
      options: {
        "": "Skip it (the default)",
        skip: "Skip it",
        next: "Move to the next open day",
        previous: "Move to the previous open day",
      },
    },
  },
  workday: {
    ...textField(z.string()),
    ...common,
    accepts: z
      .union([...numbers, field.text(500), z.array(field.line(20)).max(100)], {
        error: "is not a number or a list of numbers; write 4, -1 or [1, -1]",
      })
      .nullish(),
    shown: z.union(numbers).nullable(),
    store: (value: number | readonly number[] | string) => parseWorkdays(value).join(","),
    restore: (text: string) => oneOrList(parseWorkdays(text)),
    offer: {
      group: "timing",
      label: "Workday",
      hint: "Only on these open days of the month: 4, or -1 for the last.",
    },
  },
  between: {
    ...textField(field.line(100)),
    ...common,
    store: (value: string) => windowEnds(parseWindow(value)).join("-"),
    offer: {
      group: "timing",
      label: "Between",
      hint: "Only within these times, such as 08:30-17:00.",
    },
  },
} satisfies Record<FilterField, ScheduleField>;

const oneOrList = (list: number[]) => (list.length === 1 ? (list[0] as number) : list);

/** Plain SQL may have written anything. The schedule's `problem` then says what. */
export function shownWorkday(text: string | null): number | number[] | null {
  return text === null ? null : (unlessInvalid(() => oneOrList(parseWorkdays(text))) ?? null);
}
