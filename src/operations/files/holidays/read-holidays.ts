// The holidays in a file that a calendar program or a spreadsheet has saved.
import { z } from "zod";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import { decodeText } from "../../../core/model/decode-text.js";
import * as field from "../../../core/model/fields.js";
import { LIMITS } from "../../../core/model/limits.js";
import { decodeFile } from "../decode.js";
import { HolidayList, type HolidaysRead } from "./holiday-list.js";

export const holidayOptionsSchema = z.strictObject({
  /** For a table with several columns of dates: the heading of the one to read. */
  column: field.line(200).optional(),
});

export type HolidayOptions = z.input<typeof holidayOptionsSchema>;

/** Takes an .ics or CSV file, as text or as bytes. `now` decides how far a recurrence is followed. */
export async function readHolidayFile(
  source: string | Uint8Array,
  options: HolidayOptions,
  now: number,
): Promise<HolidaysRead> {
  const { column } = check(holidayOptionsSchema, options, "the options");
  const text = textOf(source);
  const list = new HolidayList();
  if (!/^\s*BEGIN:VCALENDAR/im.test(text)) {
    (await import("./holiday-table.js")).readTable(text, column, list);
  } else if (column === undefined) {
    (await import("./holiday-events.js")).readEvents(text, now, list);
  } else
    throw invalid("column", `${quote(column)} is for a table, and this is an .ics; leave it out`);
  return list.result();
}

function textOf(source: string | Uint8Array): string {
  if (!(source instanceof Uint8Array)) return checkSize(decodeFile(source));
  // Only dates are kept, so it does no harm if a name in an old code page is misread.
  const text = decodeText(checkSize(source), { fatal: false }) ?? "";
  if (!text.includes("\0")) return decodeFile(text);
  throw invalid("file", "holds a NUL, so it is not text; if it is a spreadsheet, save it as CSV");
}

function checkSize<Content extends string | Uint8Array>(content: Content): Content {
  const [size, most] = [Buffer.byteLength(content), LIMITS.holidayFileBytes];
  if (size <= most) return content;
  throw invalid("file", `is ${size} bytes, over the limit of ${most}; export only the holidays`);
}
