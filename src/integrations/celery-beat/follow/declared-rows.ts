/**
 * Writes a declared schedule's row, as beat does when it starts. Django's admin then shows a new
 * tenant's entries, and beat finds their pauses and last runs if it takes over again.
 */
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { durationMs } from "../../../core/timing/duration.js";
import type { Instant } from "../../../core/timing/instant.js";
import { rowNameOfCopy } from "../../celery/beat-names.js";
import type { ForeignQuery } from "../../foreign-db/foreign-database.js";
import { type Document, jsonText, parseExact } from "../import/exact-json.js";
import { readMemo } from "../import/memo.js";
import { ZONE_HEADER } from "../import/per-tenant.js";
import {
  BEAT_TIMING_KINDS,
  type BeatTimingKind,
  DJANGO_CELERY_BEAT,
} from "../import/readers/table-layouts.js";
import type { TenantTables } from "../import/readers/tenant-tables.js";

type Cells = Record<string, string | number | boolean | null>;

interface RowWriting {
  query: ForeignQuery;
  tenantTables: TenantTables | undefined;
  /** For `date_changed`. */
  now: string;
  /** For a time that beat compares with the present. */
  beatTime(instant: Instant): string;
}

const TASKS = DJANGO_CELERY_BEAT.tasks;

export async function writeDeclaredRow(record: ScheduleRecord, writing: RowWriting): Promise<void> {
  const { query, beatTime } = writing;
  const name = record.sourceId === null ? record.name : rowNameOfCopy(record);
  const time = (text: string | null) => (text === null ? null : beatTime(Date.parse(text)));
  const [kind, timing] = timingCells(record, writing);
  const timingId = await findOrInsert(query, DJANGO_CELERY_BEAT.timings(kind), timing);
  const { [ZONE_HEADER]: _, ...headers } = parseExact(
    "headers",
    record.headers ?? "{}",
  ) as Document;
  if (record.tenant === ALL_TENANTS) headers._all_tenants_only = true;
  else if (record.tenant !== PUBLIC_TENANT || writing.tenantTables?.links) {
    headers._schema_name = record.tenant;
  }
  const { expiresIn } = record;
  const definition: Cells = {
    ...Object.fromEntries(BEAT_TIMING_KINDS.map((k) => [`${k}_id`, k === kind ? timingId : null])),
    task: record.task,
    args: record.args,
    kwargs: record.input,
    headers: jsonText(headers),
    queue: record.queue,
    exchange: record.exchange,
    routing_key: record.routingKey,
    priority: record.priority,
    // Django refuses to save a row that has both.
    expires: time(record.endAt),
    expire_seconds:
      expiresIn === null || record.endAt !== null
        ? null
        : Math.ceil(durationMs(expiresIn, "expiresIn") / 1000),
    start_time: time(record.startAt),
    one_off: record.maxRuns === 1 || kind === "clocked",
    description: record.description ?? "",
    date_changed: writing.now,
  };
  const key = readMemo(record)?.key ?? "";
  const [byKey] = /^\d+$/.test(key) ? await find(query, TASKS, { id: key }) : [];
  const [id] = byKey ? [byKey] : await find(query, TASKS, { name });
  if (id) await update(query, TASKS, id, definition);
  else {
    const fired = record.lastRunAt && Math.min(record.lastRunAt, record.lastOccurrence ?? Infinity);
    const state = { last_run_at: fired ? beatTime(fired) : null, total_run_count: record.runCount };
    // A pause is written like any other, once the row has been read.
    await insert(query, TASKS, { name, ...definition, ...state, enabled: true });
  }
  await writeLink(record, id ?? ((await find(query, TASKS, { name }))[0] as string), writing);
}

function timingCells(record: ScheduleRecord, { beatTime }: RowWriting): [BeatTimingKind, Cells] {
  const { every, cron, solar, latitude, longitude, at } = record;
  if (every !== null) {
    const micros = Math.round(durationMs(every, "every") * 1000);
    // The column is a 32-bit integer.
    return micros % 1e6 !== 0 && micros < 2 ** 31
      ? ["interval", { every: micros, period: "microseconds" }]
      : ["interval", { every: Math.round(micros / 1e6), period: "seconds" }];
  }
  if (cron !== null) {
    const columns = ["minute", "hour", "day_of_month", "month_of_year", "day_of_week"];
    const fields = cron.split(" ").map((text, index) => [columns[index], text]);
    const timezone = readTiming(record.timing as string).zone;
    return ["crontab", { ...Object.fromEntries(fields), timezone }];
  }
  if (solar !== null) return ["solar", { event: solar, latitude, longitude }];
  return ["clocked", { clocked_time: beatTime(Date.parse(at as string)) }];
}

async function writeLink(record: ScheduleRecord, taskId: string, writing: RowWriting) {
  const { query, tenantTables } = writing;
  if (!tenantTables?.links) return;
  const { tenants, key, links } = tenantTables;
  const [tenant] = await query(`SELECT ${key} AS id FROM ${tenants} WHERE schema_name = ?`, [
    record.tenant,
  ]);
  if (!tenant) return;
  await query(
    `INSERT INTO ${links} (periodic_task_id, tenant_id, use_tenant_timezone) VALUES (?, ?, ?)
     ON CONFLICT (periodic_task_id) DO UPDATE
     SET tenant_id = excluded.tenant_id, use_tenant_timezone = excluded.use_tenant_timezone`,
    [taskId, tenant.id as string, record.timezone === "tenant"],
  );
}

const equalities = (cells: Cells) => Object.keys(cells).map((column) => `${column} = ?`);

async function find(query: ForeignQuery, table: string, cells: Cells): Promise<string[]> {
  const where = equalities(cells).join(" AND ");
  const rows = await query(
    `SELECT id FROM ${table} WHERE ${where} ORDER BY id LIMIT 1`,
    Object.values(cells),
  );
  return rows.map(({ id }) => id as string);
}

function insert(query: ForeignQuery, table: string, cells: Cells) {
  const columns = Object.keys(cells);
  const marks = columns.map(() => "?");
  return query(`INSERT INTO ${table} (${columns}) VALUES (${marks})`, Object.values(cells));
}

function update(query: ForeignQuery, table: string, id: string, cells: Cells) {
  const values = [...Object.values(cells), id];
  return query(`UPDATE ${table} SET ${equalities(cells)} WHERE id = ?`, values);
}

async function findOrInsert(query: ForeignQuery, table: string, cells: Cells) {
  const [id] = await find(query, table, cells);
  if (id) return id;
  await insert(query, table, cells);
  return (await find(query, table, cells))[0] ?? null;
}
