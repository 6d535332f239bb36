/** The four schedulers that keep a table of periodic tasks and a table for each kind of timing. */
import { invalid, quote } from "../../../../core/errors/tidebeat-error.js";
import type { ForeignRow } from "../../../foreign-db/foreign-database.js";
import {
  type BeatEntry,
  type BeatSource,
  type BeatTiming,
  crontabFields,
  readEach,
  type Written,
} from "../beat-entry.js";

/** In the order in which beat looks, when a row has several. */
export const BEAT_TIMING_KINDS = ["interval", "crontab", "solar", "clocked"] as const;
export type BeatTimingKind = (typeof BEAT_TIMING_KINDS)[number];

export interface TableLayout {
  name: string;
  tasks: string;
  timings(kind: BeatTimingKind): string;
  wallTimes?: boolean;
}

export const DJANGO_CELERY_BEAT: TableLayout = {
  name: "django-celery-beat",
  tasks: "django_celery_beat_periodictask",
  timings: (kind) => `django_celery_beat_${kind}schedule`,
};

/** Successors first, as an upgraded project often still has the old tables. */
export const TABLE_LAYOUTS: readonly TableLayout[] = [
  DJANGO_CELERY_BEAT,
  { name: "djcelery", tasks: "djcelery_periodictask", timings: (k) => `djcelery_${k}schedule` },
  {
    name: "sqlalchemy-celery-beat",
    tasks: "celery_periodictask",
    timings: (kind) => `celery_${kind}schedule`,
  },
  {
    name: "celery-sqlalchemy-scheduler",
    tasks: "celery_periodic_task",
    timings: (kind) => `celery_${kind}_schedule`,
    wallTimes: true,
  },
];

/** Joins a layout's tables, wherever their rows came from. */
export function readLayout(layout: TableLayout, tables: Map<string, ForeignRow[]>): BeatSource {
  const timings = new Map<string, ForeignRow>();
  for (const kind of BEAT_TIMING_KINDS) {
    for (const row of tables.get(layout.timings(kind)) ?? []) timings.set(`${kind} ${row.id}`, row);
  }
  const rows = tables.get(layout.tasks) ?? [];
  const source = readEach(
    layout.name,
    rows.toSorted((a, b) => Number(a.id) - Number(b.id)),
    (row) => row.name || `row ${row.id}`,
    (row) => readTaskRow(row, timings),
  );
  return { ...source, wallTimes: layout.wallTimes ?? false };
}

/** `timings` is keyed by kind and id, as in "interval 3". */
export function readTaskRow(row: ForeignRow, timings: Map<string, ForeignRow>): BeatEntry {
  const [link, ...others] = linksOf(row);
  if (!link) throw invalid("schedule", "the row has no interval, crontab, solar or clocked");
  const timing = timings.get(`${link.kind} ${link.id}`);
  if (!timing) throw invalid(link.kind, `the source has no ${link.kind} with the id ${link.id}`);
  if (!row.name) throw invalid("name", "the row has none");
  return {
    key: row.id,
    name: row.name,
    task: row.task,
    timing: readTiming(link.kind, timing),
    args: row.args,
    kwargs: row.kwargs,
    headers: row.headers,
    queue: row.queue,
    exchange: row.exchange,
    routingKey: row.routing_key,
    priority: row.priority,
    expires: row.expires,
    expireSeconds: row.expire_seconds,
    enabled: readFlag("enabled", row.enabled),
    maxRuns: readFlag("one_off", row.one_off) ? "1" : null,
    startTime: row.start_time,
    lastRunAt: row.last_run_at,
    runCount: row.total_run_count,
    changedAt: row.date_changed,
    description: row.description,
    differences: others.map(({ kind }) => `Its ${kind} is left out: beat uses its ${link.kind}.`),
  };
}

export function linksOf(row: ForeignRow): { kind: BeatTimingKind; id: string }[] {
  return BEAT_TIMING_KINDS.flatMap((kind) => {
    const id = row.discriminator === `${kind}schedule` ? row.schedule_id : row[`${kind}_id`];
    return id ? [{ kind, id }] : [];
  });
}

function readTiming(kind: BeatTimingKind, row: ForeignRow): BeatTiming {
  // SQLAlchemy stores an enumeration by its member's name, which is in capitals.
  switch (kind) {
    case "interval":
      return { kind, every: row.every, period: row.period?.toLowerCase() };
    case "crontab":
      return { kind, fields: crontabFields((field) => row[field]), timezone: row.timezone };
    case "solar": {
      const { latitude, longitude } = row;
      return { kind, event: row.event?.toLowerCase(), latitude, longitude };
    }
    case "clocked":
      return { kind, at: row.clocked_time };
  }
}

function readFlag(field: string, value: Written): boolean {
  if (/^(t|true|1)$/i.test(value ?? "")) return true;
  if (/^(f|false|0|)$/i.test(value ?? "")) return false;
  throw invalid(field, `${quote(value)} is not true or false`);
}
