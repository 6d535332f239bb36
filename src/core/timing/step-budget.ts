// Searching a timing is synchronous, and may share its thread with a scheduler. So each search has
// a budget of steps, and every loop that a user's input can lengthen spends from it. A step is
// about the work of testing one day against a rule. Steps are counted rather than timed, so that a
// busy machine refuses nothing that a quiet one accepts.
import { TidebeatError } from "../errors/tidebeat-error.js";

/** Enough to go twice through the calendar's 400-year cycle, which shows that a rule never fires. */
const STEPS_PER_SEARCH = 300_000;
/** What a search for many occurrences may add for each of them: about 14 years of days. */
const STEPS_PER_OCCURRENCE = 5_000;

class TooCostly extends TidebeatError {
  constructor() {
    super(
      "invalid",
      "timing: its next occurrence takes too long to find, as nearly all are ruled out; " +
        "shorten except, loosen the rule, or start it later",
      { field: "timing" },
    );
  }
}

let left = Infinity;

/** Throws once the search under way has used up its budget. */
export function spendSteps(steps: number): void {
  left -= steps;
  if (left < 0) throw new TooCostly();
}

/** Runs a search for `count` occurrences. A search inside another shares the outer one's budget. */
export function withinBudget<Result>(search: () => Result, count = 0): Result {
  if (left !== Infinity) return search();
  left = STEPS_PER_SEARCH + count * STEPS_PER_OCCURRENCE;
  try {
    return search();
  } finally {
    left = Infinity;
  }
}

/** For a question that may go unanswered: gives undefined if the search costs too much. */
export function unlessTooCostly<Result>(search: () => Result, count = 0): Result | undefined {
  try {
    return withinBudget(search, count);
  } catch (error) {
    if (error instanceof TooCostly) return undefined;
    throw error;
  }
}
