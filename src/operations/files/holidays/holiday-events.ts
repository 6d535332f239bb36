// Holidays from an .ics file: its events that take whole days.
import ICAL from "ical.js";
import { invalid, messageOf, quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { clip } from "../../../core/model/text.js";
import { readDate } from "../../../core/timing/date-text.js";
import { DAY, dayOf, formatDay, MINUTE } from "../../../core/timing/gregorian.js";
import { regionYears } from "../../../core/timing/region.js";
import { unlessTooCostly } from "../../../core/timing/step-budget.js";
import { parseTiming } from "../../../core/timing/timing.js";
import type { HolidayList } from "./holiday-list.js";

/** All of a file's recurrences share the budget of a search for this many occurrences. */
const SEARCH_SIZE = 500;

type Event = InstanceType<typeof ICAL.Component>;

export function readEvents(text: string, now: number, list: HolidayList): void {
  const events = parseEvents(text);
  // An event with a RECURRENCE-ID stands in for one occurrence of the event that has its UID.
  const replaced = new Map<unknown, Event[]>();
  for (const event of events.filter((one) => one.hasProperty("recurrence-id"))) {
    const uid = textOf(event, "uid");
    if (!replaced.has(uid)) replaced.set(uid, []);
    replaced.get(uid)?.push(event);
  }
  if (events.some((event) => /\(regional holiday\)$/.test(textOf(event, "summary") ?? ""))) {
    list.note('the holidays of every region are kept; for one alone, use region, such as "DE-BY"');
  }
  const done = unlessTooCostly(() => {
    for (const event of events) {
      const others = event.hasProperty("recurrence-id") ? [] : replaced.get(textOf(event, "uid"));
      readEvent(event, others ?? [], now, list);
    }
    return true;
  }, SEARCH_SIZE);
  if (!done) throw invalid("file", "its recurrences take too long to follow; export fewer events");
}

function parseEvents(text: string): Event[] {
  try {
    const lines = text.trim().split("\n");
    const parsed = ICAL.parse(lines.map((line) => line.trimEnd()).join("\n"));
    // Several calendars in one file come as a list.
    const calendars: unknown[][] = typeof parsed[0] === "string" ? [parsed] : parsed;
    return calendars.flatMap((one) => new ICAL.Component(one).getAllSubcomponents("vevent"));
  } catch (error) {
    throw invalid(
      "file",
      `is not a whole .ics file (${clip(messageOf(error), 200)}); export it again`,
    );
  }
}

/** The values as they were written, with no zone applied: a holiday is a date wherever one is. */
function valuesOf(event: Event, name: string): string[] {
  return event.getAllProperties(name).flatMap((property) => property.toJSON().slice(3).map(String));
}

const textOf = (event: Event, name: string) => valuesOf(event, name)[0]?.trim();

const titleOf = (event: Event) => quote(textOf(event, "summary") || "an event with no title");

function wallTimes(event: Event, name: string): number[] {
  return valuesOf(event, name).map((value) => {
    // ical.js gives a date that lacks VALUE=DATE as "2027-05-31T::".
    const written = readDate(value.replace(/T::$|Z$/, ""), "file");
    if (written) return written.day * DAY + (written.time ?? 0);
    throw invalid(
      "file",
      `${name.toUpperCase()} of ${titleOf(event)} is not a date; write it like 20270531`,
    );
  });
}

function readEvent(event: Event, replacements: Event[], now: number, list: HolidayList): void {
  if (textOf(event, "status")?.toUpperCase() === "CANCELLED") return;
  const [start] = wallTimes(event, "dtstart");
  if (start === undefined)
    throw invalid("file", `${titleOf(event)} has no DTSTART; give it a date`);
  const length = daysTaken(event, start);
  const leftOut = `left out ${titleOf(event)} on ${formatDay(Math.floor(start / DAY))}`;
  if (isObservance(textOf(event, "description") ?? "")) {
    list.note(`${leftOut}, which is marked as an observance`);
  } else if (length === null) list.note(`${leftOut}, which does not take whole days`);
  else {
    const dayAt = (time: number) => Math.round(time / DAY);
    const absent = new Set(
      [
        ...wallTimes(event, "exdate"),
        ...replacements.flatMap((one) => wallTimes(one, "recurrence-id")),
      ].map(dayAt),
    );
    const add = (time: number) => {
      if (!absent.has(dayAt(time))) list.add(dayAt(time), dayAt(time) + length - 1);
    };
    for (const time of [start, ...wallTimes(event, "rdate")]) add(time);
    for (const time of recurrences(event, dayAt(start), now, list)) add(time);
  }
}

/**
 * Google's calendars of holidays also list such days as Valentine's. In any language, the description
 * is then the word for an observance, and a line on how to hide those in Google Calendar.
 */
function isObservance(description: string): boolean {
  const [word = "", advice = "", ...more] = description.toLowerCase().split("\n");
  if (/^observance\b/.test(word)) return true;
  // The advice has the word in the plural, so only its beginning is compared.
  const repeated = advice.includes(word.trim().slice(0, 5));
  return more.length === 0 && word.length <= 30 && repeated && advice.includes("google");
}

/** Null for an event that takes a part of a day. */
function daysTaken(event: Event, start: number): number | null {
  const isDate = !/T\d/.test(textOf(event, "dtstart") ?? "");
  // Outlook writes an all-day event with times, which may be in UTC, and marks it.
  const marked = textOf(event, "x-microsoft-cdo-alldayevent")?.toUpperCase() === "TRUE";
  const [end = start + durationOf(event)] = wallTimes(event, "dtend");
  if (end < start)
    throw invalid("file", `${titleOf(event)} ends before it starts; correct its dates`);
  const days = Math.round((end - start) / DAY);
  if (isDate || marked) return Math.max(1, days);
  const whole = start % DAY === 0 && days > 0 && Math.abs(start + days * DAY - end) <= MINUTE;
  return whole ? days : null;
}

function durationOf(event: Event): number {
  const text = textOf(event, "duration");
  try {
    return text === undefined ? 0 : ICAL.Duration.fromString(text).toSeconds() * 1000;
  } catch {
    throw invalid(
      "file",
      `DURATION ${quote(text)} of ${titleOf(event)} is not one; write it like P1D`,
    );
  }
}

/** By our own evaluator, whose searches are bounded, and over the same years as a region. */
function* recurrences(event: Event, firstDay: number, now: number, list: HolidayList) {
  const [firstYear, lastYear] = regionYears(now);
  for (const property of event.getAllProperties("rrule")) {
    const timing = timingOf(event, property.toICALString().replace(/^[^:]*/, "RRULE"), firstDay);
    let at = timing.nextAfter(dayOf(firstYear, 1, 1) * DAY - 1);
    for (
      ;
      at !== null && at < dayOf(lastYear + 1, 1, 1) * DAY;
      at = timing.nextAfter(at - (at % DAY) + DAY - 1)
    ) {
      yield at - (at % DAY);
    }
    if (at !== null) list.note(`what repeats is listed to the end of ${lastYear}`);
  }
}

function timingOf(event: Event, rule: string, firstDay: number) {
  const rrule = `DTSTART:${formatDay(firstDay).replaceAll("-", "")}T000000\n${rule}`;
  try {
    return parseTiming({ rrule, timezone: "UTC" }).from(0);
  } catch (error) {
    if (!(error instanceof TidebeatError)) throw error;
    throw invalid("file", `${titleOf(event)}: ${error.message}`);
  }
}
