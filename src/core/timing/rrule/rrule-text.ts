import { invalid, quote } from "../../errors/tidebeat-error.js";
import { readDate } from "../date-text.js";
import { DAY } from "../gregorian.js";
import { zoneOfWindowsName } from "../windows-zones.js";
import { checkZone } from "../zone.js";
import { parseRuleParts, type RuleParts } from "./rrule-parts.js";

/** A date, or a date and time, in a recurrence. */
export interface Stamp {
  wall: number;
  dateOnly: boolean;
  /** null where it floats: it is then in the recurrence's zone. */
  zone: string | null;
}

/** One RRULE or EXRULE line. */
export interface RuleLine {
  parts: RuleParts;
  until: Stamp | null;
}

export interface Recurrence {
  start: Stamp | null;
  /** At least one. */
  rules: RuleLine[];
  exclusions: RuleLine[];
  added: Stamp[];
  removed: Stamp[];
}

interface Line {
  name: string;
  parameters: string;
  value: string;
}

const LONGEST = 20_000;
const MOST_RULES = 10;
const LINE_BREAK = /(?:\s|\\n|;)(?=(?:DTSTART|DTEND|DURATION|RRULE|RDATE|EXDATE|EXRULE)[:;])/i;
const RULE_AFTER_DATE = /^([^=]*?\dZ?);?([A-Y][A-Z]*=.*)$/i;

const refuse = (problem: string) => invalid("rrule", problem);

/** Reads a bare rule, or the lines of a calendar event that say when it recurs. */
export function parseRecurrence(text: unknown): Recurrence {
  if (typeof text !== "string" || text.trim() === "") {
    throw refuse(`${quote(text)} is not a recurrence; write it like "FREQ=WEEKLY;BYDAY=MO"`);
  }
  if (text.length > LONGEST) throw refuse(`${quote(text)} is over ${LONGEST} characters long`);
  const lines = text
    .split(LINE_BREAK)
    // No value needs its spaces, so dropping them all undoes both folding and indentation.
    .map((piece) => piece.replace(/\s|\\n/g, ""))
    .filter(Boolean)
    .flatMap(readLine);
  const named = (name: string) => lines.filter((line) => line.name === name);
  const stamps = (name: string) =>
    named(name).flatMap(({ value, parameters }) =>
      value.split(",").map((item) => readStamp(item, name, parameters)),
    );
  const [start = null, ...others] = stamps("DTSTART");
  // rrule.js repeats the start before each rule of a set.
  if (others.some(({ wall, zone }) => wall !== start?.wall || zone !== start.zone)) {
    throw refuse("DTSTART is given twice; keep one");
  }
  const [rules, exclusions] = [named("RRULE"), named("EXRULE")];
  if (rules.length === 0) throw refuse(`${quote(text)} has 0 RRULE lines; give one`);
  if (rules.length + exclusions.length > MOST_RULES) {
    throw refuse(
      `${quote(text)} has over ${MOST_RULES} RRULE and EXRULE lines; split the schedule`,
    );
  }
  return {
    start,
    rules: rules.map(readRule),
    exclusions: exclusions.map(readExclusion),
    added: stamps("RDATE"),
    removed: stamps("EXDATE"),
  };
}

/** Gives several lines where other programs run them together. */
function readLine(text: string): Line[] {
  const [, written = "RRULE", parameters = "", value = text] =
    /^([a-z]+)(;(?:"[^"]*"|[^:"])*)?:(.*)$/i.exec(text) ?? [];
  const name = written.toUpperCase();
  // An event's length says nothing about when it starts.
  if (name === "DTEND" || name === "DURATION") return [];
  if (name === "RRULE" || name === "EXRULE") return withoutInlineStart({ name, parameters, value });
  if (name !== "DTSTART" && name !== "RDATE" && name !== "EXDATE") {
    const mend = "keep only the DTSTART, RRULE, EXRULE, RDATE and EXDATE lines";
    throw refuse(`${quote(written)} is not supported; ${mend}`);
  }
  // dateutil and rrule.js write a rule after its start with no "RRULE:" before it.
  const [, dates = value, rule] = RULE_AFTER_DATE.exec(value) ?? [];
  return [{ name, parameters, value: dates }, ...(rule === undefined ? [] : readLine(rule))];
}

/** rrule.js has written the start and its zone among a rule's parts: "FREQ=DAILY;DTSTART=…". */
function withoutInlineStart(line: Line): Line[] {
  const parts = line.value.split(";");
  const start = parts.find((part) => /^DTSTART=/i.test(part));
  if (start === undefined) return [line];
  const zone = parts.find((part) => /^TZID=/i.test(part));
  const value = parts.filter((part) => part !== start && part !== zone).join(";");
  // Beside a TZID, rrule.js means a wall time even where it writes a Z.
  const stamp = start.slice("DTSTART=".length).replace(zone ? /Z$/i : "", "");
  const startLine = { name: "DTSTART", parameters: zone ?? "", value: stamp };
  return value === "" ? [startLine] : [startLine, { ...line, value }];
}

function readRule({ value }: Line): RuleLine {
  const parts = parseRuleParts(value);
  return { parts, until: parts.UNTIL === undefined ? null : readStamp(parts.UNTIL, "UNTIL", "") };
}

/** Excluded occurrences are passed over one by one, and these could exclude too many in a row. */
function readExclusion(line: Line): RuleLine {
  const rule = readRule(line);
  const { FREQ } = rule.parts;
  if (FREQ !== "SECONDLY" && FREQ !== "MINUTELY") return rule;
  const mend = "narrow the RRULE with BYDAY or BYHOUR, or use except or between";
  throw refuse(`an EXRULE cannot have FREQ=${FREQ}; ${mend}`);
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
    if (/^TZID=/i.test(parameter)) zone = readZone(parameter.slice(5).replaceAll('"', ""));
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

function readZone(name: string): string {
  if (/^tzone:\/\/Microsoft\/Utc$/i.test(name)) return "UTC";
  // Outlook's own labels change with its language and version, and name several cities.
  if (/^\((?:UTC|GMT)|^CustomizedTimeZone/i.test(name)) {
    const mend = 'put an IANA name in its place, as in "TZID=Europe/Berlin"';
    throw refuse(`the TZID is a label of Outlook's, and not the name of a zone; ${mend}`);
  }
  return checkZone(zoneOfWindowsName(name) ?? name, "rrule");
}
