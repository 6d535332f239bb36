/**
 * The one shape that every source is read into. Values stay as the source wrote them, so that a
 * reader only finds them, and one place decides what they mean and refuses what is wrong.
 */
import { messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";

/** A missing value is null or undefined; an instant is ISO 8601, with or without an offset. */
export type Written = string | null | undefined;

export interface CrontabFields {
  minute: string;
  hour: string;
  dayOfMonth: string;
  monthOfYear: string;
  dayOfWeek: string;
}

export type BeatTiming =
  | { kind: "interval"; every: Written; period: Written; relative?: boolean }
  | { kind: "crontab"; fields: CrontabFields; timezone?: Written }
  | { kind: "solar"; event: Written; latitude: Written; longitude: Written }
  | { kind: "clocked"; at: Written }
  | { kind: "rrule"; rule: string; timezone: string };

export interface BeatEntry {
  /** The row's primary key, where it has one. */
  key?: Written;
  name: string;
  task: Written;
  timing: BeatTiming;
  /** JSON text. */
  args?: Written;
  kwargs?: Written;
  headers?: Written;
  queue?: Written;
  exchange?: Written;
  routingKey?: Written;
  priority?: Written;
  expires?: Written;
  expireSeconds?: Written;
  timeLimit?: Written;
  softTimeLimit?: Written;
  enabled: boolean;
  maxRuns?: Written;
  startTime?: Written;
  lastRunAt?: Written;
  runCount?: Written;
  changedAt?: Written;
  description?: Written;
  /** One copy for each of these tenants, in place of the one that the headers name. */
  tenants?: "all" | "all+public" | string[] | undefined;
  /** The tenant that Django links the row to. It overrides the tenant that the headers name. */
  linkedTo?: string;
  /** The tenant in whose schema the row is, for headers that name none. */
  foundIn?: string;
  /** The scheduler fires an entry that has never run as soon as it sees it. */
  dueWhenNew?: boolean;
  /** A sentence for each thing that the reader could not carry over. */
  differences?: string[];
}

export function sizeOfEntry({ args, kwargs, headers, description }: BeatEntry): number {
  return [args, kwargs, headers, description].reduce((sum, text) => sum + (text?.length ?? 0), 0);
}

/** By schema. Whatever is undefined is not known, and stays as it is. */
export type DjangoTenants = ReadonlyMap<
  string,
  { timezone: string | undefined; hosts?: readonly string[] }
>;

export interface RefusedEntry {
  key?: Written;
  name: string;
  cause: string;
}

export interface BeatSource {
  /** The scheduler that wrote it, such as "django-celery-beat". */
  layout: string;
  entries: BeatEntry[];
  refused: RefusedEntry[];
  warnings: string[];
  /** Times without an offset are on the app's clock, not in UTC. */
  wallTimes?: boolean;
  /** All of the site's tenants, where the source lists them. */
  siteTenants?: DjangoTenants | undefined;
}

/** Reads each record by itself, so that a bad one stops no other. */
export function readEach<Record>(
  layout: string,
  records: Iterable<Record>,
  nameOf: (record: Record) => string,
  read: (record: Record) => BeatEntry,
): BeatSource {
  const source: BeatSource = { layout, entries: [], refused: [], warnings: [] };
  for (const record of records) {
    try {
      source.entries.push(read(record));
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      source.refused.push({ name: nameOf(record), cause: messageOf(error) });
    }
  }
  return source;
}

/** A field that the layout does not have matches everything. */
export function crontabFields(read: (field: string) => Written): CrontabFields {
  return {
    minute: read("minute") ?? "*",
    hour: read("hour") ?? "*",
    dayOfMonth: read("day_of_month") ?? "*",
    monthOfYear: read("month_of_year") ?? "*",
    dayOfWeek: read("day_of_week") ?? "*",
  };
}
