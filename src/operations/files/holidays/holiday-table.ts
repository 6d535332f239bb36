// Holidays from a CSV file or a plain list: its column of dates, or its columns of starts and ends.
import { parse } from "csv-parse/sync";
import { invalid, messageOf, quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { clip } from "../../../core/model/text.js";
import { readDate } from "../../../core/timing/date-text.js";
import { type DayRange, parseExcept } from "../../../core/timing/except.js";
import { FileError } from "../file-error.js";
import type { HolidayList } from "./holiday-list.js";

interface Row {
  line: number;
  cells: string[];
}

const DELIMITERS = ["\t", ";", ",", "|"];
const LINES_SAMPLED = 50;
const MOST_ROWS = 50_000;

/** Broad, so that a mistyped date is refused, and not passed over as a title. */
const LIKE_A_DATE =
  /^'?(?:[a-z]{3,9}\.?,? )?(?:\d+[-/.]\w+[-/.]\d+|\d+\w*\.?[ -](?:of )?[a-z]{3,9}\.?,?[ -]\d+|[a-z]{3,9}\.? \d+\w*,? \d+|\d{5,8}$)/i;
const NUMERIC_DATE = /^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b/;
const SHORT_YEAR = /^\d\d?[-/. ](?:\d\d?|[a-z]+)[-/. ]\d\d(?: |$)/i;
const START = /^(?:(?:start|begin|first)(?:s| ?date| ?day)?|(?:date )?from)$/;
const END = /^(?:(?:end|last)(?:s| ?date| ?day)?|(?:date )?(?:to|until|through))$/;
const MIDNIGHT = /^(?:0?0:00(?::00)?|12:00(?::00)? ?am)$/i;

const isLikeDate = (cell = "") => cell.length <= 120 && LIKE_A_DATE.test(cell);
const plain = (heading: string) =>
  heading
    .toLowerCase()
    .replace(/[-_\s]+/g, " ")
    .trim();

export function readTable(text: string, column: string | undefined, list: HolidayList): void {
  const rows = rowsOf(text);
  const { headings, body } = splitAtHeadings(rows);
  if (body.length === 0) return;
  const { start, end } = columnsOf(headings, body, column);
  const read = dateReader(body.flatMap(({ cells }) => [cells[start] ?? "", cells[end] ?? ""]));
  // Outlook's table has times too, and ends an all-day event at midnight on the next day.
  const [allDay = -1, endTime = -1] = ["all day event", "end time"].map((name) =>
    headings.indexOf(name),
  );
  for (const { line, cells } of body) {
    if (cells.map(plain).join() === headings.join()) continue;
    if (!cells.some(isLikeDate) && !/\d/.test(cells[start] ?? "")) {
      list.note(
        `left out line ${line}, which has no date: ${quote(cells.filter(Boolean).join(", "))}`,
      );
    } else if (/^(?:false|no)$/i.test(cells[allDay] ?? "")) {
      list.note(`left out line ${line}, which is not an all-day event`);
    } else {
      const [first, own] = read(cells[start] ?? "", line);
      const last = cells[end] ? read(cells[end], line)[1] : own;
      if (last < first)
        throw new FileError(
          line,
          `it ends on ${quote(cells[end])}, before it starts; swap the dates`,
        );
      list.add(first, last > first && MIDNIGHT.test(cells[endTime] ?? "") ? last - 1 : last);
    }
  }
}

/** The delimiter is the one that leaves the most cells that are a date and nothing else. */
function rowsOf(text: string): Row[] {
  const scores = DELIMITERS.map((delimiter) => {
    try {
      const sample = parseRows(text, delimiter, LINES_SAMPLED).flatMap(({ cells }) => cells);
      // A row with a mistyped date still shows where its cells end.
      const isAlone = (cell: string) => isLikeDate(cell) && !/[\t;|]|\d{4}.*,|,(?! )/.test(cell);
      return sample.filter(isAlone).length;
    } catch {
      return -1;
    }
  });
  const delimiter = DELIMITERS[scores.indexOf(Math.max(...scores))] as string;
  const rows = parseRows(text, delimiter, MOST_ROWS + 1);
  if (rows.length <= MOST_ROWS) return rows;
  throw invalid("file", `has over ${MOST_ROWS} rows; export only the holidays`);
}

function parseRows(text: string, delimiter: string, most: number): Row[] {
  const rows: Row[] = [];
  try {
    parse(text, {
      delimiter,
      to: most,
      ltrim: true,
      comment: "#",
      comment_no_infix: true,
      relax_quotes: true,
      relax_column_count: true,
      skip_empty_lines: true,
      skip_records_with_empty_values: true,
      on_record(record: string[], { lines }) {
        rows.push({ line: lines, cells: record.map((cell) => cell.trim()) });
        return record;
      },
    });
    return rows;
  } catch (error) {
    throw invalid("file", `is not CSV that can be read: ${clip(messageOf(error), 200)}`);
  }
}

/**
 * The headings are in the row that names a column of dates, and else in the last row before the
 * dates. A title above them may hold a date too, but not in that column.
 */
function splitAtHeadings(rows: Row[]): { headings: string[]; body: Row[] } {
  const hasDate = ({ cells }: Row) => cells.some(isLikeDate);
  const namedColumn = ({ cells }: Row) =>
    cells.map(plain).findIndex((cell) => cell === "date" || cell === "day" || START.test(cell));
  const first = rows.findIndex(hasDate);
  if (first < 0) return { headings: [], body: [] };
  const named = rows.find((row) => !hasDate(row) && namedColumn(row) >= 0);
  const above = named ? rows.slice(0, rows.indexOf(named)) : [];
  const heads = named && !above.some(({ cells }) => isLikeDate(cells[namedColumn(named)]));
  const at = heads ? above.length : first - 1;
  return { headings: rows[at]?.cells.map(plain) ?? [], body: rows.slice(at + 1) };
}

/** `end` is -1 where each row has one date. */
function columnsOf(headings: string[], body: Row[], chosen: string | undefined) {
  const dated = new Set<number>();
  for (const { cells } of body) {
    // Digits alone are more likely an id, unless no column has anything better.
    for (const [at, cell] of cells.entries())
      if (isLikeDate(cell) && /\D/.test(cell)) dated.add(at);
  }
  const names = [...dated].map((at) => quote(headings[at] || `column ${at + 1}`)).join(", ");
  if (chosen !== undefined) {
    const start = headings.indexOf(plain(chosen));
    if (start >= 0) return { start, end: -1 };
    throw invalid(
      "column",
      `no column has the heading ${quote(chosen)}; the dates are in ${names || "none"}`,
    );
  }
  const [start = -1, end = -1] = [START, END].map((name) =>
    headings.findIndex((one) => name.test(one)),
  );
  if (body.some(({ cells }) => isLikeDate(cells[start]))) return { start, end };
  if (dated.size > 1) {
    const mend = 'choose one by its heading (--column), or head them "start" and "end"';
    throw invalid("column", `several columns have dates: ${names}; ${mend}`);
  }
  const numbered = body.find(({ cells }) => cells.some(isLikeDate))?.cells.findIndex(isLikeDate);
  return { start: [...dated][0] ?? numbered ?? 0, end: -1 };
}

/** One date such as 31/05/2027 shows the order of day and month for the whole table. */
function dateReader(cells: string[]): (cell: string, line: number) => DayRange {
  const numeric = cells.map((cell) => NUMERIC_DATE.exec(cell)).filter((match) => match !== null);
  const [dayFirst, monthFirst] = [1, 2].map((part) =>
    numeric.some((match) => Number(match[part]) > 12),
  );
  const order = dayFirst === monthFirst ? "$&" : dayFirst ? "$3-$2-$1" : "$3-$1-$2";
  return (cell, line) => {
    if (/^\d{5}$/.test(cell)) {
      const mend = "format the column as dates, and save it again";
      throw new FileError(line, `${quote(cell)} is a spreadsheet's number for a date; ${mend}`);
    }
    if (SHORT_YEAR.test(cell)) {
      const mend = "format the column as yyyy-mm-dd, and save it again";
      throw new FileError(line, `${quote(cell)} has no year of four digits; ${mend}`);
    }
    const text = cell
      .replace(/^'/, "")
      .replace(NUMERIC_DATE, order)
      .replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
    try {
      // A spreadsheet may add midnight to a date.
      const midnight = /\d:\d\d/.test(text) ? readDate(text, "date") : null;
      if (midnight?.time === 0) return [midnight.day, midnight.day];
      return parseExcept(text, "date")[0] as DayRange;
    } catch (error) {
      throw error instanceof TidebeatError ? new FileError(line, error.message) : error;
    }
  };
}
