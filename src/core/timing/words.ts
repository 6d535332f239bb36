import { MONTHS, twoDigits, WEEKDAYS } from "./gregorian.js";

/** "a, b and c" */
export function joinWords(words: readonly string[], last = "and"): string {
  return words.length < 2
    ? words.join("")
    : `${words.slice(0, -1).join(", ")} ${last} ${words.at(-1)}`;
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** "every hour", "every 3 hours" */
export function everyWords(step: number, unit: string): string {
  return step === 1 ? `every ${unit}` : `every ${step} ${unit}s`;
}

/** "1st"; a negative number counts from the end: "last", "2nd last". */
export function ordinal(nth: number): string {
  if (nth < 0) return nth === -1 ? "last" : `${ordinal(-nth)} last`;
  const teen = nth % 100 >= 11 && nth % 100 <= 13;
  return `${nth}${(teen ? undefined : ["th", "st", "nd", "rd"][nth % 10]) ?? "th"}`;
}

/** "first Monday", "last Friday" */
export function nthWeekdayWords({ nth, weekday }: { nth: number; weekday: number }): string {
  const word = ["first", "second", "third", "fourth", "fifth"][nth - 1] ?? ordinal(nth);
  return `${word} ${WEEKDAYS[weekday]}`;
}

/**
 * Ascending values as runs of neighbours, `[first, last]`. Where they go round in a `cycle` of that
 * many values, a run may wrap: Friday to Monday.
 */
export function runsOf(values: readonly number[], cycle = Infinity): [number, number][] {
  const runs: [number, number][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run && run[1] === value - 1) run[1] = value;
    else runs.push([value, value]);
  }
  const [head, tail] = [runs[0], runs.at(-1)];
  if (head && tail && head !== tail && tail[1] - head[0] === cycle - 1) {
    tail[1] = head[1];
    runs.shift();
  }
  return runs;
}

/** One phrase for each value, or for each run of three or more: "1 to 5", "9". */
export function rangeWords(
  values: readonly number[],
  name: (value: number) => string = String,
  cycle = Infinity,
): string[] {
  return runsOf(values, cycle).flatMap(([first, last]) => {
    if (first === last) return [name(first)];
    const pair = last - first === 1 || first - last === cycle - 1;
    return pair ? [name(first), name(last)] : [`${name(first)} to ${name(last)}`];
  });
}

export function weekdayWords(weekdays: readonly number[]): string[] {
  return rangeWords(weekdays, (weekday) => WEEKDAYS[weekday] ?? "", 7);
}

export function monthWords(months: readonly number[]): string {
  return joinWords(rangeWords(months, (month) => MONTHS[month - 1] ?? "", 12));
}

/** "minute 5", "minutes 5 and 20 to 30" */
export function numberedWords(unit: string, values: readonly number[]): string {
  return `${unit}${values.length > 1 ? "s" : ""} ${joinWords(rangeWords(values))}`;
}

/** "09:00", with seconds only where there are some. */
export function clockWords(hour: number, minute: number, second = 0): string {
  return [hour, minute, ...(second === 0 ? [] : [second])].map(twoDigits).join(":");
}

/** "09:00 and 17:30", for every combination; null where there are too many to read. */
export function timesWords(
  hours: readonly number[],
  minutes: readonly number[],
  seconds: readonly number[],
): string | null {
  if (hours.length * minutes.length * seconds.length > 6) return null;
  return joinWords(
    hours.flatMap((h) => minutes.flatMap((m) => seconds.map((s) => clockWords(h, m, s)))),
  );
}
