import { TidebeatError } from "../../../src/core/errors/tidebeat-error.js";
import { occurrencesAfter, timingOf } from "../../../src/core/timing/occurrences.js";

export const ms = (text) => Date.parse(text);

/** An instant in UTC, without the seconds and milliseconds where they are zero. */
export const short = (instant) =>
  instant === null ? null : new Date(instant).toISOString().replace(/(:00)?\.000Z$/, "Z");

export const next = (input, after, count = 1) =>
  occurrencesAfter(input, ms(after), count).map(short);

export const timing = (input, anchor = "2026-01-01T00:00Z", options = {}) =>
  timingOf(input).rule.from(ms(anchor), options);

/** The message with which the action is refused. */
export function refusal(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof TidebeatError && error.code === "invalid") return error.message;
    throw error;
  }
  throw new Error("It was accepted.");
}
