// What is legal in a cron, but probably not meant.
import { quote } from "../../errors/tidebeat-error.js";
import { daysInMonth } from "../gregorian.js";
import { monthWords } from "../words.js";
import type { Cron } from "./cron-line.js";

const CYCLES = [
  { field: "second", unit: "second", size: 60, within: "minute" },
  { field: "minute", unit: "minute", size: 60, within: "hour" },
  { field: "hour", unit: "hour", size: 24, within: "day" },
  { field: "dayOfMonth", unit: "day", size: null, within: "month" },
  { field: "monthOfYear", unit: "month", size: 12, within: "year" },
] as const;

export function cronWarnings(cron: Cron): string[] {
  return [...unevenSteps(cron), ...everyMinuteOfAnHour(cron), ...missingDays(cron)];
}

function unevenSteps(cron: Cron): string[] {
  return CYCLES.flatMap(({ field, unit, size, within }) => {
    const { text } = cron[field];
    const step = Number(/^[*0]?\/(\d+)$/.exec(text)?.[1] ?? 1);
    if (step === 1 || (size !== null && size % step === 0)) return [];
    const every = `${step} ${unit}s`;
    return `cron: ${quote(text)} starts again in each ${within}, so it does not fire every ${every}; for that, set every to "${every}"`;
  });
}

function everyMinuteOfAnHour({ form, minute, hour }: Cron): string[] {
  if (form !== "five fields" || minute.text !== "*" || hour.full || hour.text.includes("-"))
    return [];
  return [
    `cron: the minute is "*", so it fires 60 times in each hour of ${quote(hour.text)}; for once, make the minute 0`,
  ];
}

function missingDays({ dayOfMonth, dayOfWeek, monthOfYear }: Cron): string[] {
  const [earliest] = dayOfMonth.values;
  if (earliest === undefined || dayOfMonth.movableDays.length > 0 || !dayOfWeek.full) return [];
  const tooShort = monthOfYear.values.filter((month) => daysInMonth(2001, month) < earliest);
  // A cron for 29 February alone is meant as it stands.
  if (tooShort.length === 0 || monthOfYear.values.length === 1) return [];
  return [
    `cron: day ${quote(dayOfMonth.text)} passes over ${monthWords(tooShort)}${earliest === 29 ? " in most years" : ""}; a month's last day is "L"`,
  ];
}
