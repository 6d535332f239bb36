// What the readers of holiday files collect.
import { invalid } from "../../../core/errors/tidebeat-error.js";
import { printable } from "../../../core/model/text.js";
import { formatRanges, MOST_LISTED_DATES } from "../../../core/timing/except.js";

const MOST_NOTES = 20;

export interface HolidaysRead {
  /** As a calendar takes them, in the order of date. */
  holidays: string[];
  /** What was left out or cut short, and why. */
  notes: string[];
}

export class HolidayList {
  readonly #holidays = new Set<string>();
  readonly #notes = new Set<string>();

  /** Both days are included. */
  add(first: number, last: number): void {
    this.#holidays.add(formatRanges([[first, last]]).join());
    if (this.#holidays.size <= MOST_LISTED_DATES) return;
    throw invalid("file", `has over ${MOST_LISTED_DATES} holidays; export fewer years`);
  }

  note(text: string): void {
    this.#notes.add(printable(text));
  }

  /** An empty list is refused: a failed download must not open every day of a calendar. */
  result(): HolidaysRead {
    const notes = [...this.#notes].slice(0, MOST_NOTES);
    if (this.#notes.size > MOST_NOTES) notes.push(`and ${this.#notes.size - MOST_NOTES} more`);
    if (this.#holidays.size > 0) return { holidays: [...this.#holidays].sort(), notes };
    const mend =
      'give an .ics with all-day events, or a table whose dates have years, like "2027-05-31"';
    throw invalid("file", `has no holiday${notes[0] ? ` (${notes[0]})` : ""}; ${mend}`);
  }
}
