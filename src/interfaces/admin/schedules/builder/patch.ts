// What a save sends of the builder's choice.
import { isDeepStrictEqual } from "node:util";
import type { Schedule } from "../../../../core/model/schedule.js";
import { type FormState, noteRefusal } from "../../posted-form.js";
import { choiceIn } from "./choice.js";
import { builderValuesOf } from "./read.js";
import { type BuiltTiming, timingOfChoice } from "./write.js";

/** Gives nothing if a control is wrong, and notes each such control in the form. */
export function builtTiming(form: FormState): BuiltTiming | undefined {
  const choice = choiceIn(form);
  try {
    return choice && timingOfChoice(choice);
  } catch (error) {
    return void noteRefusal(form, error);
  }
}

/** A timing that the builder only showed is not sent, so it keeps its spelling and its phase. */
export function builtPatch(form: FormState, stored: Schedule | undefined): Record<string, unknown> {
  const built = builtTiming(form);
  if (!built) return {};
  const opened = stored && builderValuesOf(stored);
  const before = opened && builtTiming({ values: opened, errors: {} });
  const onWorkday = built.workday !== undefined && {
    // Working days need a calendar, and never move.
    calendar: form.values.calendar || "tenant",
    onClosedDay: null,
  };
  if (isDeepStrictEqual(built, before))
    return onWorkday && form.values.calendar !== stored?.calendar ? onWorkday : {};
  return {
    between: null,
    workday: null,
    ...built,
    ...(built.cron && { days: null, dialect: null }),
    ...(built.every && built.every === before?.every && { every: stored?.every }),
    ...onWorkday,
  };
}
