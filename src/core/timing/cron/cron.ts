import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { OncePerWallTime, WheneverShown } from "../clock-changes.js";
import { INTERVAL, intervalSource, wrappedInterval } from "../interval.js";
import type { KindDefinition, TimingSource } from "../source.js";
import { clockOf } from "../zone.js";
import { checkDialect, checkWeekdayNumbers } from "./cron-dialect.js";
import { bareCronLine, parseCronLine, restrictsBothDays, zoneOfCronLine } from "./cron-line.js";
import { CronPattern } from "./cron-pattern.js";
import { cronWarnings } from "./cron-warnings.js";
import { describeCron } from "./cron-words.js";

const CHOICE =
  '"both" (a date must match the two fields, as in Celery) or "either" (one is enough, as in Unix cron)';
/** If a day field is one of these, the other day field decides alone, as in Unix cron. */
const UNRESTRICTED = ["*", "?", "*/1"];

export const CRON: KindDefinition<"cron" | "days" | "dialect"> = {
  fields: ["cron", "days", "dialect"],
  traits: {},
  ownZone: ({ cron }) => zoneOfCronLine(cron),
  source({ cron, days, dialect }, zone, startAt) {
    const every = wrappedInterval(bareCronLine(cron));
    if (every === undefined) return cronSource(cron as string, days ?? null, dialect, zone);
    return { ...intervalSource("cron", every, false, startAt, zone), traits: INTERVAL.traits };
  },
};

function cronSource(line: string, days: unknown, given: unknown, zone: string): TimingSource {
  const dialect = checkDialect(given);
  const cron = parseCronLine(line, dialect === "quartz");
  const doubt = checkWeekdayNumbers(cron, dialect, line);
  if (days !== null && days !== "both" && days !== "either") {
    const mend = typeof days === "string" ? didYouMean(days, ["both", "either"]) : "";
    throw invalid("days", `${quote(days)} is not ${CHOICE}${mend}`);
  }
  if (days === null && restrictsBothDays(cron)) {
    throw invalid(
      "days",
      `${quote(line)} restricts the day of the month and the weekday; set days to ${CHOICE}`,
    );
  }
  const either =
    days === "either" &&
    !UNRESTRICTED.includes(cron.dayOfMonth.text) &&
    !UNRESTRICTED.includes(cron.dayOfWeek.text);
  const pattern = new CronPattern(cron, either);
  if (!pattern.possible) {
    throw invalid(
      "cron",
      `${quote(line)} can never fire: no date matches its day${cron.year.full ? " and month" : ", month and year"} fields; a month's last day is "L"`,
    );
  }
  const InZone = cron.hour.full ? WheneverShown : OncePerWallTime;
  return {
    instants: new InZone(pattern, clockOf(zone)),
    describe: () => describeCron(cron, either, zone),
    warnings: () => [...(doubt ? [doubt] : []), ...cronWarnings(cron)],
  };
}
