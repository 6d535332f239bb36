/** RedBeat's JSON, in which `__type__` marks a schedule, a datetime or a weekday. */
import { invalid, quote } from "../../../../core/errors/tidebeat-error.js";
import { type BeatEntry, type BeatTiming, crontabFields, type Written } from "../beat-entry.js";
import {
  type Document,
  documentAt,
  isDocument,
  jsonText,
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
  return {
    name,
    task: written(definition.task),
    timing: readTiming(documentAt("schedule", definition.schedule)),
    args: argumentText("args", definition.args),
    kwargs: argumentText("kwargs", definition.kwargs),
    ...readOptions(definition.options, readDatetime),
    enabled: definition.enabled === undefined || Number(definition.enabled) > 0,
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

function readTiming(schedule: Document): BeatTiming {
  switch (schedule.__type__) {
    case "interval": {
      const relative = schedule.relative === true;
      return { kind: "interval", every: written(schedule.every), period: "seconds", relative };
    }
    case "crontab":
      return { kind: "crontab", fields: crontabFields((field) => writtenField(schedule[field])) };
    case "rrule":
      return readRrule(schedule);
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

function readRrule(rule: Document): BeatTiming {
  if (written(rule.byeaster)) throw invalid("rrule", "byeaster is not part of RFC 5545");
  const offsetMinutes = Number(rule.dtstart_tz ?? 0);
  const parts = [`FREQ=${FREQUENCIES[Number(rule.freq)] ?? written(rule.freq)?.toUpperCase()}`];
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
    timezone: fixedZone(offsetMinutes),
  };
}

function weekday(value: unknown): string {
  const day = isDocument(value) ? value.wkday : value;
  const nth = isDocument(value) ? written(value.n) : null;
  return `${nth ?? ""}${WEEKDAYS[Number(day)] ?? written(day)}`;
}

function stamp(field: string, seconds: unknown, offsetMinutes: number): string {
  const wall = new Date((Number(seconds ?? Number.NaN) + offsetMinutes * 60) * 1000).toJSON();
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

/** RedBeat keeps a rule's offset and forgets its zone, so the rule ignores clock changes. */
function fixedZone(minutes: number): string {
  if (minutes === 0) return "UTC";
  // The signs of the Etc zones are the reverse of ISO's.
  if (minutes % 60 === 0) return `Etc/GMT${minutes > 0 ? "-" : "+"}${Math.abs(minutes) / 60}`;
  const zone = PART_HOUR_ZONES.get(minutes);
  if (!zone) throw invalid("rrule", `no time zone keeps an offset of ${minutes} minutes all year`);
  return zone;
}
