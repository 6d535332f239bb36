import { zoneNote } from "../source.js";
import {
  capitalize,
  clockWords,
  everyWords,
  joinWords,
  monthWords,
  nthWeekdayWords,
  numberedWords,
  ordinal,
  rangeWords,
  runsOf,
  timesWords,
  weekdayWords,
} from "../words.js";
import type { CronField, MovableDay } from "./cron-field.js";
import type { Cron } from "./cron-line.js";

/** A cron in words. They come from the values that match, so they cannot disagree with them. */
export function describeCron(cron: Cron, either: boolean, zone: string): string {
  const [time, dates] = [timeWords(cron), dateWords(cron, either)];
  const years = cron.year.full ? "" : `, in ${yearWords(cron.year.values)}`;
  const daily = dates === "" && /^at \d/.test(time) ? " every day" : "";
  // Offsets are whole quarters of an hour, so such a cron fires at the same instants in any zone.
  const sameEverywhere =
    `${dates}${years}` === "" &&
    cron.hour.full &&
    15 % (stepOf(cron.minute.values, 60) ?? 60) === 0;
  return capitalize(`${time}${dates}${daily}${years}${sameEverywhere ? "" : zoneNote(zone)}`);
}

/**
 * The step, if the values start at 0 and stay evenly spaced when they wrap. A step of 7 minutes
 * does not.
 */
function stepOf(values: readonly number[], cycle: number): number | null {
  const step = cycle / values.length;
  return values.length > 1 && values.every((value, index) => value === index * step) ? step : null;
}

function timeWords({ second, minute, hour }: Cron): string {
  const [seconds, minutes, hours] = [second.values, minute.values, hour.values];
  const onTheMinute = seconds.length === 1 && seconds[0] === 0;
  const hourStep = stepOf(hours, 24);
  if (onTheMinute && minutes.length === 1 && hourStep !== null && hours.length > 4) {
    return `${everyWords(hourStep, "hour")}${minutes[0] === 0 ? "" : ` at minute ${minutes[0]}`}`;
  }
  const times = timesWords(hours, minutes, seconds);
  if (times !== null) return `at ${times}`;

  const [firstMinute = 0, lastMinute = 0] = [minutes[0], minutes.at(-1)];
  const hourRuns = runsOf(hours, 24);
  if (onTheMinute && minutes.length === 1) {
    const list = joinWords(rangeWords(hours, (value) => clockWords(value, firstMinute), 24));
    if (!list.includes(" to ")) return `at ${list}`;
    return hourRuns.length === 1 ? `every hour from ${list}` : `hourly at ${list}`;
  }

  const [secondStep, minuteStep] = [stepOf(seconds, 60), stepOf(minutes, 60)];
  const fewMinutes = timesWords(hours, minutes, [0]);
  if (secondStep !== null && fewMinutes !== null) {
    return `${everyWords(secondStep, "second")} for a minute from ${fewMinutes}`;
  }
  const ofMinutes =
    minuteStep === null
      ? `${numberedWords("minute", minutes)} of every hour`
      : everyWords(minuteStep, "minute");
  let words = minuteStep === null ? `at ${ofMinutes}` : ofMinutes;
  if (secondStep !== null) {
    const during = minute.full ? "" : ` during ${numberedWords("minute", minutes)} of every hour`;
    words = `${everyWords(secondStep, "second")}${during}`;
  } else if (!onTheMinute) words = `${words}, at ${numberedWords("second", seconds)}`;
  if (hour.full) return words;
  const spans = hourRuns.map(
    ([first, last]) => `from ${clockWords(first, firstMinute)} to ${clockWords(last, lastMinute)}`,
  );
  return `${words} ${spans.length > 3 ? `in ${numberedWords("hour", hours)}` : joinWords(spans)}`;
}

export function weekdayFieldWords({ values, nthWeekdays }: CronField): string[] {
  return [...weekdayWords(values), ...nthWeekdays.map((nth) => `the ${nthWeekdayWords(nth)}`)];
}

function movableWords({ day, toWeekday }: MovableDay): string {
  const date = day > 0 ? ordinal(day) : `${ordinal(day)} day`;
  if (!toWeekday) return date;
  return day === -1 ? "last weekday" : `weekday nearest the ${date}`;
}

function yearWords(years: readonly number[]): string {
  const words = rangeWords(years);
  return words.length > 6 ? `${words.slice(0, 5).join(", ")} and later years` : joinWords(words);
}

function dateWords({ dayOfMonth, dayOfWeek, monthOfYear }: Cron, either: boolean): string {
  const months = monthOfYear.full ? "" : monthWords(monthOfYear.values);
  const inMonths = months && ` in ${months}`;
  const ofMonths = `of ${months || "the month"}`;
  if (either ? dayOfMonth.full || dayOfWeek.full : dayOfMonth.full && dayOfWeek.full) {
    return inMonths;
  }
  const weekdays = weekdayFieldWords(dayOfWeek);
  if (dayOfMonth.full)
    return ` on ${joinWords(weekdays)}${dayOfWeek.nthWeekdays[0] ? ` ${ofMonths}` : inMonths}`;
  const days = [
    ...rangeWords(dayOfMonth.values, ordinal),
    ...new Set(dayOfMonth.movableDays.map(movableWords)),
  ];
  const dates = ` on the ${joinWords(days)} ${ofMonths}`;
  if (dayOfWeek.full) return dates;
  if (either) return `${dates}, and also on ${joinWords(weekdays)}${inMonths}`;
  return `${dates}, if it is ${dayOfWeek.values.length > 0 ? "a " : ""}${joinWords(weekdays, "or")}`;
}
