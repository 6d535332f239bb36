import { WEEKDAYS } from "../../../core/timing/gregorian.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { offsetAt } from "../../../core/timing/zone.js";
import type { Line } from "../output.js";
import { table } from "./table.js";
import { relative, timeIn } from "./words.js";

export function occurrenceTable(dates: readonly Date[], zone: string, now: number): Line[] {
  const columns = {
    [zone === "UTC" ? "local time (UTC)" : "local time"]: (date: Date) =>
      `${WEEKDAYS[new Date(+date + offsetAt(zone, +date)).getUTCDay()]?.slice(0, 3)} ${formatInZone(+date, zone)}`,
    utc: (date: Date) => timeIn(date),
    when: (date: Date) => relative(date, now),
  };
  return dates.length > 0 ? table(columns, dates) : [];
}
