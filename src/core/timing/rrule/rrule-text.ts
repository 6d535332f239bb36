import { invalid, quote } from "../../errors/tidebeat-error.js";
import { readDate } from "../date-text.js";
import { DAY } from "../gregorian.js";
import { checkZone } from "../zone.js";
import { parseRuleParts, type RuleParts } from "./rrule-parts.js";

/** A date, or a date and time, in a recurrence. */
export interface Stamp {
  wall: number;
  dateOnly: boolean;
  /** null where it floats: it is then in the recurrence's zone. */
  zone: string | null;
}

export interface Recurrence {
  parts: RuleParts;
  start: Stamp | null;
  until: Stamp | null;
  added: Stamp[];
  removed: Stamp[];
}

const LONGEST = 20_000;
const LINE_BREAK = /(?:\s|\\n|;)(?=(?:DTSTART|DTEND|RRULE|RDATE|EXDATE|EXRULE)[:;=])/i;

const refuse = (problem: string) => invalid("rrule", problem);

/** Reads a bare rule, or the DTSTART, RRULE, RDATE and EXDATE lines of a calendar event. */
export function parseRecurrence(text: unknown): Recurrence {
  if (typeof text !== "string" || text.trim() === "") {
    throw refuse(`${quote(text)} is not a recurrence; write it like "FREQ=WEEKLY;BYDAY=MO"`);
  }
  if (text.length > LONGEST) throw refuse(`${quote(text)} is over ${LONGEST} characters long`);
  const rules: string[] = [];
  const stamps: Record<string, Stamp[]> = { DTSTART: [], RDATE: [], EXDATE: [] };
  // No value holds a space, so dropping them all undoes both folding and indentation.
  for (const line of text.split(LINE_BREAK).map((piece) => piece.replace(/\s|\\n/g, ""))) {
    if (line === "") continue;
    const [, written = "RRULE", parameters = "", value = line] =
      /^([a-z]+)(;[^:]*)?:(.*)$/i.exec(line) ?? [];
    const name = written.toUpperCase();
    const list = stamps[name];
    if (/^DTSTART=/i.test(line)) throw refuse('DTSTART goes on a line of its own, as "DTSTART:…"');
    if (name === "RRULE") rules.push(value);
    else if (list) list.push(...value.split(",").map((item) => readStamp(item, name, parameters)));
    else throw refuse(`${quote(written)} is not supported; use DTSTART, RRULE, RDATE and EXDATE`);
  }
  const { DTSTART: starts = [], RDATE: added = [], EXDATE: removed = [] } = stamps;
  if (rules.length !== 1) throw refuse(`${quote(text)} has ${rules.length} RRULE lines; give one`);
  if (starts.length > 1) throw refuse("DTSTART is given twice; keep one");
  const parts = parseRuleParts(rules[0] ?? "");
  const until = parts.UNTIL === undefined ? null : readStamp(parts.UNTIL, "UNTIL", "");
  return { parts, start: starts[0] ?? null, until, added, removed };
}

function readStamp(text: string, name: string, parameters: string): Stamp {
  const written = readDate(text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3"), "rrule");
  if (!written || written.offset || (written.time ?? 0) % 1000 !== 0) {
    throw refuse(
      `${quote(text)} is not a value of ${name}; write it like 20260301T090000, with Z after it for UTC`,
    );
  }
  let zone: string | null = null;
  for (const parameter of parameters.split(";").filter(Boolean)) {
    if (/^TZID=/i.test(parameter))
      zone = checkZone(parameter.slice(5).replaceAll('"', ""), "rrule");
    else if (!/^VALUE=DATE(-TIME)?$/i.test(parameter)) {
      throw refuse(`${quote(parameter)} is not supported on ${name}; use TZID or VALUE=DATE`);
    }
  }
  return {
    wall: written.day * DAY + (written.time ?? 0),
    dateOnly: written.time === null,
    zone: written.offset === null ? zone : "UTC",
  };
}
