/** A `mongoexport` of celerybeat-mongo's collection, in relaxed or canonical Extended JSON. */
import { invalid, quote } from "../../../../core/errors/tidebeat-error.js";
import { isJsonNumber, isRawJson, rawJson } from "../../../../core/model/json.js";
import {
  type BeatEntry,
  type BeatSource,
  type BeatTiming,
  crontabFields,
  readEach,
  type Written,
} from "../beat-entry.js";
import {
  type Document,
  documentAt,
  isDocument,
  jsonText,
  written,
  writtenField,
} from "../exact-json.js";

export function isMongoEntry(record: unknown): boolean {
  return isDocument(record) && "task" in record && ("interval" in record || "crontab" in record);
}

export function readMongoexport(records: unknown[]): BeatSource {
  return readEach(
    "celerybeat-mongo",
    records.entries(),
    ([index, record]) => (isDocument(record) && written(record.name)) || `document ${index + 1}`,
    ([, record]) => readEntry(documentAt("document", plainNumbers(record))),
  );
}

function readEntry(document: Document): BeatEntry {
  const name = written(document.name);
  if (!name) throw invalid("name", "the document has none");
  const maxRuns = written(document.max_run_count);
  return {
    name,
    task: written(document.task),
    timing: readTiming(document),
    args: argumentText("args", document.args),
    kwargs: argumentText("kwargs", document.kwargs),
    queue: written(document.queue),
    exchange: written(document.exchange),
    routingKey: written(document.routing_key),
    softTimeLimit: written(document.soft_time_limit),
    expires: readDate(document.expires),
    // Its scheduler loads only the documents in which this is true.
    enabled: document.enabled === true,
    maxRuns: Number(maxRuns) === 0 ? null : maxRuns,
    startTime: readDate(document.start_after),
    lastRunAt: readDate(document.last_run_at),
    runCount: written(document.total_run_count),
    changedAt: readDate(document.date_changed),
    description: written(document.description),
    differences:
      document.run_immediately === true
        ? ["Its run_immediately is left out: trigger the schedule for that run."]
        : [],
  };
}

function readTiming({ interval, crontab }: Document): BeatTiming {
  if (isDocument(interval)) {
    return { kind: "interval", every: written(interval.every), period: written(interval.period) };
  }
  if (!isDocument(crontab)) throw invalid("schedule", "the document has no interval or crontab");
  return { kind: "crontab", fields: crontabFields((field) => writtenField(crontab[field])) };
}

function readDate(value: unknown): Written {
  const date = isDocument(value) && "$date" in value ? value.$date : value;
  if (!isRawJson(date)) return written(date);
  return new Date(Number(date.text)).toJSON() ?? date.text;
}

const NUMBER_TAGS = ["$numberInt", "$numberLong", "$numberDouble"];

function plainNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plainNumbers);
  if (!isDocument(value)) return value;
  const digits = NUMBER_TAGS.map((tag) => value[tag]).find((tagged) => tagged !== undefined);
  if (typeof digits === "string" && isJsonNumber(digits)) return rawJson(digits);
  return Object.fromEntries(Object.entries(value).map(([key, v]) => [key, plainNumbers(v)]));
}

/** A task would get a BSON value's wrapper, where beat gave it the value. */
function argumentText(field: string, value: unknown): string {
  const text = jsonText(value);
  const tag = /\{"(\$(?:oid|date|binary|uuid|number\w+|regularExpression|timestamp))": /.exec(text);
  if (tag) throw invalid(field, `JSON has no ${quote(tag[1])} value; store it as a string`);
  return text;
}
