import type { HolidaysRead } from "../../operations/files/holidays/holiday-list.js";
import type { HolidayOptions } from "../../operations/files/holidays/read-holidays.js";

export type { HolidayOptions, HolidaysRead };

/** The holidays in an .ics or CSV file, given as text or as its bytes. It needs no database. */
export async function readHolidays(
  file: string | Uint8Array,
  options: HolidayOptions = {},
): Promise<HolidaysRead> {
  const { readHolidayFile } = await import("../../operations/files/holidays/read-holidays.js");
  return readHolidayFile(file, options, Date.now());
}
