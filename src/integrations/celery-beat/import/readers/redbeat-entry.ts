/** RedBeat's JSON, in which `__type__` marks a schedule, a datetime or a weekday. */
import { invalid, quote } from "../../../../core/errors/tidebeat-error.js";
import { type BeatEntry, type BeatTiming, crontabFields, type Written } from "../beat-entry.js";
import {
  type Document,
  documentAt,
  isDocument,
  jsonText,
  numberIn,
  parseExact,
  written,
  writtenField,
} from "../exact-json.js";
import { readOptions } from "./entry-options.js";

export function readRedbeatEntry(definitionText: Written, metaText: Written): BeatEntry {
  if (!definitionText) throw invalid("definition", "the key is listed, but has none");
  const definition = documentAt("definition", parseExact("definition", definitionText));
  const meta = metaText ? documentAt("meta", parseExact("meta", metaText)) : {};
  const name = written(definition.name);
  if (!name) throw invalid("name", "the definition has none");
  const schedule = documentAt("schedule", definition.schedule);
  const options = readOptions(definition.options, readDatetime);
  const timing = readTiming(schedule, options.differences);
  return {
    name,
    task: written(definition.task),
    timing,
    args: argumentText("args", definition.args),
    kwargs: argumentText("kwargs", definition.kwargs),
    ...options,
    enabled: definition.enabled === undefined || numberIn(definition.enabled) > 0,
    lastRunAt: readDatetime(meta.last_run_at),
    runCount: written(meta.total_run_count),
    dueWhenNew: true,
  };
}

function argumentText(field: string, value: unknown): string {
  const text = jsonText(value);
  if (/"__type__": "datetime"/.test(text)) {
    throw invalid(field, "it holds a datetime in RedBeat's own encoding; store it as a string");
  }
  return text;
}

function readTiming(schedule: Document, differences: string[]): BeatTiming {
  switch (schedule.__type__) {
    case "interval": {
      const relative = schedule.relative === true;
      return { kind: "interval", every: written(schedule.every), period: "seconds", relative };
    }
    case "crontab":
      return { kind: "crontab", fields: crontabFields((field) => writtenField(schedule[field])) };
    case "rrule":
      return readRrule(schedule, differences);
    default:
      throw invalid("schedule", `${quote(schedule.__type__)} is not interval, crontab or rrule`);
  }
}

const pad = (value: unknown, width = 2) => (written(value) ?? "0").padStart(width, "0");

/** The zone is a name, or an offset in seconds. */
function readDatetime(value: unknown): Written {
  if (!isDocument(value)) return written(value);
  const date = `${pad(value.year, 4)}-${pad(value.month)}-${pad(value.day)}`;
  const time = `${pad(value.hour)}:${pad(value.minute)}:${pad(value.second)}`;
  const zone = written(value.timezone) ?? "UTC";
  const minutes = Math.round(Number(zone) / 60);
  const size = Math.abs(minutes);
  const offset = `${minutes < 0 ? "-" : "+"}${pad(Math.floor(size / 60))}:${pad(size % 60)}`;
  return `${date}T${time}.${pad(value.microsecond, 6)}${Number.isNaN(minutes) ? `[${zone}]` : offset}`;
}

// In dateutil's numbering.
const FREQUENCIES = ["YEARLY", "MONTHLY", "WEEKLY", "DAILY", "HOURLY", "MINUTELY", "SECONDLY"];
const WEEKDAYS = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"];
const NUMBER_PARTS = [
  ...["interval", "count", "bysetpos", "bymonth", "bymonthday", "byyearday", "byweekno"],
  ...["byhour", "byminute", "bysecond"],
];

function readRrule(rule: Document, differences: string[]): BeatTiming {
  if (written(rule.byeaster)) throw invalid("rrule", "byeaster is not part of RFC 5545");
  const { timezone, offsetMinutes } = zoneOf(rule, differences);
  const parts = [`FREQ=${FREQUENCIES[numberIn(rule.freq)] ?? written(rule.freq)?.toUpperCase()}`];
  for (const part of NUMBER_PARTS) {
    const values = writtenField(rule[part]);
    if (values) parts.push(`${part.toUpperCase()}=${values}`);
  }
  const days = [rule.byweekday ?? []].flat();
  if (days.length > 0) parts.push(`BYDAY=${days.map(weekday).join(",")}`);
  if (written(rule.wkst)) parts.push(`WKST=${weekday(rule.wkst)}`);
  if (written(rule.until)) parts.push(`UNTIL=${stamp("until", rule.until, 0)}Z`);
  return {
    kind: "rrule",
    rule: `DTSTART:${stamp("dtstart", rule.dtstart, offsetMinutes)}\nRRULE:${parts.join(";")}`,
    timezone,
  };
}

function weekday(value: unknown): string {
  const day = isDocument(value) ? value.wkday : value;
  const nth = isDocument(value) ? written(value.n) : null;
  return `${nth ?? ""}${WEEKDAYS[numberIn(day)] ?? written(day)}`;
}

function stamp(field: string, seconds: unknown, offsetMinutes: number): string {
  const wall = new Date((numberIn(seconds ?? Number.NaN) + offsetMinutes * 60) * 1000).toJSON();
  if (!wall) throw invalid("rrule", `its ${field}, ${quote(written(seconds))}, is not a timestamp`);
  return wall.replace(/[-:]|\.\d+Z/g, "");
}

/** Zones that keep one offset all year. */
const PART_HOUR_ZONES = new Map([
  [-570, "Pacific/Marquesas"],
  [210, "Asia/Tehran"],
  [270, "Asia/Kabul"],
  [330, "Asia/Kolkata"],
  [345, "Asia/Kathmandu"],
  [390, "Asia/Yangon"],
  [525, "Australia/Eucla"],
  [570, "Australia/Darwin"],
]);

/** Offsets that are only ever kept for part of the year. */
const SEASONAL_ZONES = new Map([
  [-210, "America/St_Johns"],
  [-150, "America/St_Johns"],
  [630, "Australia/Adelaide"],
  [765, "Pacific/Chatham"],
  [825, "Pacific/Chatham"],
]);

/** RedBeat keeps a rule's offset and forgets its zone, so the rule ignores clock changes. */
function zoneOf(rule: Document, differences: string[]) {
  const offsetMinutes = numberIn(rule.dtstart_tz ?? 0);
  const fixed = fixedZone(offsetMinutes);
  if (fixed) return { timezone: fixed, offsetMinutes };
  // A rule that only counts weeks or less from its start has the same instants in any fixed zone.
  const namesWallTime = Object.keys(rule).some((key) => /^by/.test(key) && writtenField(rule[key]));
  if (!namesWallTime && numberIn(rule.freq) >= FREQUENCIES.indexOf("WEEKLY")) {
    return { timezone: "UTC", offsetMinutes: 0 };
  }
  const timezone = SEASONAL_ZONES.get(offsetMinutes);
  if (!timezone) throw invalid("rrule", `no time zone has an offset of ${offsetMinutes} minutes`);
  differences.push(
    `No zone keeps its offset all year, so it follows the clocks of ${timezone}; RedBeat ignores their changes.`,
  );
  return { timezone, offsetMinutes };
}

function fixedZone(minutes: number): string | undefined {
  if (minutes === 0) return "UTC";
  // The signs of the Etc zones are the reverse of ISO's.
  if (minutes % 60 === 0) return `Etc/GMT${minutes > 0 ? "-" : "+"}${Math.abs(minutes) / 60}`;
  return PART_HOUR_ZONES.get(minutes);
}
