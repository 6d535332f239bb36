import { DAY, formatDay, HOUR, MINUTE, modulo, SECOND } from "../gregorian.js";
import { zoneNote } from "../source.js";
import {
  capitalize,
  everyWords,
  joinWords,
  monthWords,
  nthWeekdayWords,
  numberedWords,
  ordinal,
  timesWords,
  weekdayWords,
} from "../words.js";
import { offsetAt } from "../zone.js";
import { restrictsDays, withStartDay } from "./rrule-days.js";
import { type Frequency, hasTimes, movesDays, type RuleParts } from "./rrule-parts.js";
import { TICKS } from "./rrule-periods.js";
import type { Recurrence, RuleLine } from "./rrule-text.js";

const UNITS: Record<Frequency, string> = {
  SECONDLY: "second",
  MINUTELY: "minute",
  HOURLY: "hour",
  DAILY: "day",
  WEEKLY: "week",
  MONTHLY: "month",
  YEARLY: "year",
};

/** A recurrence in words. `start` is its wall time, where that is known. */
export function describeRecurrence(recurrence: Recurrence, start: number | null, zone: string) {
  const { rules, exclusions, added, removed } = recurrence;
  const inWords = (rule: RuleLine) => ruleWords(rule, start, zone);
  const clauses = [rules.map(inWords).join(", and ")];
  if (exclusions.length > 0) clauses.push(`but not ${exclusions.map(inWords).join(" or ")}`);
  const dates = ({ length }: unknown[]) => `${length} date${length === 1 ? "" : "s"}`;
  if (added.length > 0) clauses.push(`with ${dates(added)} added`);
  if (removed.length > 0) clauses.push(`with ${dates(removed)} left out`);
  const elapsed = [...rules, ...exclusions].every(
    ({ parts }) => TICKS[parts.FREQ] && !restrictsDays(parts) && !hasTimes(parts),
  );
  return capitalize(`${clauses.join(", ")}${elapsed ? "" : zoneNote(zone)}`);
}

function ruleWords(rule: RuleLine, start: number | null, zone: string): string {
  const parts = start === null ? rule.parts : withStartDay(rule.parts, Math.floor(start / DAY));
  const unit = UNITS[parts.FREQ];
  const every = everyWords(parts.INTERVAL, unit);
  const clauses = [[every, ...dayWords(parts), ...timeWords(parts, start)].join(" ")];
  if (movesDays(parts)) {
    const standIn = parts.SKIP === "BACKWARD" ? "last day before it" : "first day after it";
    clauses.push(`or on the ${standIn} if there is no such date`);
  }
  if (parts.BYSETPOS) clauses.push(`only the ${ordinals(parts.BYSETPOS)} of these each ${unit}`);
  if (parts.COUNT) clauses.push(parts.COUNT === 1 ? "once" : `${parts.COUNT} times`);
  if (rule.until) {
    const { wall, zone: writtenIn } = rule.until;
    const local = writtenIn === null ? wall : wall + offsetAt(zone, wall);
    clauses.push(`until ${formatDay(Math.floor(local / DAY))}`);
  }
  return clauses.join(", ");
}

/** "1st, 15th and last" */
function ordinals(positions: readonly number[]): string {
  return joinWords(
    [...positions.filter((n) => n > 0), ...positions.filter((n) => n < 0)].map(ordinal),
  );
}

function dayWords({ BYDAY, BYMONTHDAY, BYYEARDAY, BYWEEKNO, BYMONTH }: RuleParts): string[] {
  const words: string[] = [];
  if (BYMONTHDAY)
    words.push(`on the ${ordinals(BYMONTHDAY)}${BYMONTHDAY.some((n) => n < 0) ? " day" : ""}`);
  if (BYYEARDAY) words.push(`on the ${ordinals(BYYEARDAY)} day of the year`);
  if (BYDAY) {
    const plain = BYDAY.filter(({ nth }) => nth === 0).map(({ weekday }) => weekday);
    const nths = BYDAY.filter(({ nth }) => nth !== 0).map((nth) => `the ${nthWeekdayWords(nth)}`);
    const names = [...weekdayWords(plain.sort()), ...nths];
    if (words.length === 0) words.push(`on ${joinWords(names)}`);
    else words.push(`if it is ${plain.length > 0 ? "a " : ""}${joinWords(names, "or")}`);
  }
  if (BYWEEKNO) words.push(`in the ${ordinals(BYWEEKNO)} week`);
  if (BYMONTH) words.push(`in ${monthWords(BYMONTH)}`);
  return words;
}

function timeWords(parts: RuleParts, start: number | null): string[] {
  const tick = TICKS[parts.FREQ] ?? DAY;
  const ofStart = (size: number) =>
    start === null || tick < DAY ? undefined : [Math.floor(modulo(start, DAY) / size) % 60];
  const { BYHOUR = ofStart(HOUR), BYMINUTE = ofStart(MINUTE), BYSECOND = ofStart(SECOND) } = parts;
  const times = BYHOUR && BYMINUTE && BYSECOND && timesWords(BYHOUR, BYMINUTE, BYSECOND);
  if (times) return [`at ${times}`];
  const onTheMinute = tick > SECOND && BYSECOND?.length === 1 && BYSECOND[0] === 0;
  return [
    BYHOUR && `in ${numberedWords("hour", BYHOUR)}`,
    BYMINUTE && `at ${numberedWords("minute", BYMINUTE)}`,
    BYSECOND && !onTheMinute && `at ${numberedWords("second", BYSECOND)}`,
  ].filter((words) => typeof words === "string");
}
