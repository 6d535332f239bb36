// Enqueues runs in one statement, which needs no transaction and leaves the time to the database.
import type { IfExists, RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import {
  bulk,
  columnName,
  decode,
  keysOf,
  pickColumns,
  returning,
  selectList,
} from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { join, NOTHING, REPEATED, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { OUT_OF_LINE, REPLACED_FIELDS, yetToStart } from "./run-keys.js";
import { nowPlus, RUN_COLUMNS, storedList } from "./runs.js";

const OF_DRAFT = [
  "tenant",
  "task",
  "input",
  "args",
  "headers",
  "key",
  "origin",
  "trace",
  "enqueuedBy",
  "expiresIn",
  "queue",
  "priority",
  "exchange",
  "routingKey",
  "ownRouting",
] as const;

/** A run to enqueue, before it has an id or any time. */
export type RunDraft = Pick<RunRecord, (typeof OF_DRAFT)[number]>;

interface DraftTerms {
  /** It falls due at this instant, or else `delay` milliseconds after the database's now. */
  at: Instant | undefined;
  delay: number;
  /** Nothing is stored unless the settings are still at this revision, and the tenant exists. */
  revision: string;
  /** If set, nothing is stored for a tenant that has a quota of its own on its runs. */
  quotas: boolean;
}

type Values = Partial<Record<keyof RunRecord, Sql>>;

function timesOf(
  dialect: Dialect,
  { at, delay }: Pick<DraftTerms, "at" | "delay">,
  expiresIn: number | null,
): Values {
  const after = (ms: number) => {
    if (at === undefined) return nowPlus(dialect, delay + ms);
    const greatest = raw(dialect.name === "postgres" ? "greatest" : "max");
    return sql`${greatest}(${dialect.value("instant", at + ms)}, ${nowPlus(dialect, ms)})`;
  };
  const scheduledFor = at === undefined ? after(0) : dialect.value("instant", at);
  const state =
    at === undefined
      ? dialect.value("text", delay > 0 ? "scheduled" : "pending")
      : sql`CASE WHEN ${scheduledFor} > ${dialect.now()} THEN 'scheduled' ELSE 'pending' END`;
  const times: Values = { state, scheduledFor, dueAt: after(0), createdAt: dialect.now() };
  if (expiresIn !== null) times.expiresAt = after(expiresIn);
  return times;
}

function valuesOf(dialect: Dialect, draft: RunDraft, terms: DraftTerms): Values {
  const values = timesOf(dialect, terms, draft.expiresIn);
  for (const key of OF_DRAFT) {
    if (draft[key] !== null) values[key] = dialect.value(RUN_COLUMNS[key], draft[key]);
  }
  return values;
}

const inserting = (values: Values) =>
  sql`INSERT INTO tidebeat_active_runs (${raw(Object.keys(values).map(columnName).join(", "))})
    SELECT ${join(Object.values(values))}`;

const NO_RUN_QUOTAS = sql`AND CAST(quotas AS text) NOT LIKE '%"maxWaitingRuns"%'
  AND CAST(quotas AS text) NOT LIKE '%"maxInputBytes"%'`;

type Conditions = Pick<DraftTerms, "revision" | "quotas">;

const settingsAt = (revision: string) =>
  sql`FROM tidebeat_marks WHERE name = 'settings' AND value = ${revision}`;

const tenantFits = (tenant: Sql, { quotas }: Conditions) =>
  sql`FROM tidebeat_tenants WHERE id = ${tenant} ${quotas ? NO_RUN_QUOTAS : NOTHING}`;

/** FROM and WHERE, which give one row if the terms hold. */
function ifTermsHold({ tenant }: RunDraft, terms: Conditions): Sql {
  if (tenant === "public" && !terms.quotas) return settingsAt(terms.revision);
  return sql`${settingsAt(terms.revision)} AND EXISTS (SELECT 1 ${tenantFits(sql`${tenant}`, terms)})`;
}

const ASSIGNED = pickColumns(RUN_COLUMNS, ["id", "createdAt"]);

/** For a draft with no key. Gives undefined if the terms do not hold. */
export function* insertDraft(draft: RunDraft, terms: DraftTerms) {
  const values = valuesOf(yield* currentDialect(), draft, terms);
  const [assigned] = yield* returning(
    ASSIGNED,
    sql`${REPEATED}${inserting(values)} ${ifTermsHold(draft, terms)}`,
  );
  return assigned;
}

const DRAFT = pickColumns(RUN_COLUMNS, OF_DRAFT);

/** For drafts with no key, which are due at once. Stores all of them, in order, or none. */
export function* insertDrafts(drafts: readonly RunDraft[], terms: Conditions) {
  if (drafts.length === 0) return [];
  const dialect = yield* currentDialect();
  const rows = bulk(dialect, DRAFT, drafts);
  const values = timesOf(dialect, { at: undefined, delay: 0 }, null);
  for (const key of OF_DRAFT) values[key] = rows.column(key);
  if (drafts.some(({ expiresIn }) => expiresIn !== null))
    values.expiresAt = nowPlus(dialect, rows.column("expiresIn"));
  const tenants = dialect.rows([{ kind: "text", values: drafts.map(({ tenant }) => tenant) }]);
  const assigned = yield* returning(
    ASSIGNED,
    sql`${REPEATED}${inserting(values)} FROM ${rows.table}
      WHERE EXISTS (SELECT 1 ${settingsAt(terms.revision)}) AND NOT EXISTS (
        SELECT 1 FROM ${tenants} AS named WHERE (SELECT 1 ${tenantFits(sql`named.c0`, terms)}) IS NULL)`,
  );
  // Ids are given out in the order of the rows, which RETURNING need not keep.
  return assigned.sort((a, b) => Number(BigInt(a.id) - BigInt(b.id)));
}

type KeyedAnswer =
  | { written: Pick<RunRecord, "id" | "createdAt">; created: boolean; now: Instant }
  | { existing: RunRecord }
  /** Nothing was written: the key moved while the statement ran, or its run is no plain one. */
  | "again"
  | undefined;

/**
 * For a draft with a key, on PostgreSQL. Gives undefined if the terms do not hold.
 *
 * The statement sees the tables as they were when it began, but locking a row gives its latest
 * version. So it acts only on a key whose run it can see, and takes a new key only if it is still free.
 * It moves no key that has been written since it began, as that key's run may have been given back.
 */
export function* upsertDraft(
  draft: RunDraft,
  terms: DraftTerms,
  ifExists: IfExists,
): Work<KeyedAnswer> {
  const dialect = yield* currentDialect();
  const values = valuesOf(dialect, draft, terms);
  const [key, tenant] = [dialect.value("text", draft.key), dialect.value("text", draft.tenant)];
  const held = sql`(SELECT run_id FROM held)`;
  const columns = storedList(RUN_COLUMNS);
  const sets = REPLACED_FIELDS.map(
    (field) => sql`${raw(columnName(field))} = ${values[field] ?? raw("NULL")}`,
  );
  // A run with parents, or of another task, needs checks that only a transaction can make.
  const replace = sql`UPDATE tidebeat_active_runs SET ${join(sets)}, ${OUT_OF_LINE}
    WHERE id = (SELECT id FROM holder WHERE if_failed IS NULL AND task = ${draft.task})
    RETURNING id, created_at, false AS created`;
  const holder =
    ifExists === "keep"
      ? sql`SELECT * FROM seen`
      : sql`SELECT ${columns} FROM tidebeat_active_runs AS t
          WHERE t.id = ${held} AND ${yetToStart(dialect)} FOR UPDATE`;
  const [row] = yield* query<Record<string, unknown>>(sql`WITH
    terms AS MATERIALIZED (SELECT 1 ${ifTermsHold(draft, terms)}),
    held AS MATERIALIZED (SELECT run_id, ctid AS version FROM tidebeat_run_keys
      WHERE key = ${key} AND tenant = ${tenant} AND EXISTS (SELECT 1 FROM terms)
      ${ifExists === "keep" ? NOTHING : dialect.forUpdate}),
    seen AS NOT MATERIALIZED (SELECT ${columns} FROM tidebeat_active_runs WHERE id = ${held}
      UNION ALL SELECT ${columns} FROM tidebeat_finished_runs WHERE id = ${held}),
    holder AS MATERIALIZED (${holder}),
    taken AS (INSERT INTO tidebeat_run_keys AS k (key, tenant, run_id)
      SELECT ${key}, ${tenant}, nextval('tidebeat_active_runs_id_seq') FROM terms
      WHERE ${held} IS NULL OR (EXISTS (SELECT 1 FROM seen) AND NOT EXISTS (SELECT 1 FROM holder)
        AND (SELECT version FROM held) =
          (SELECT ctid FROM tidebeat_run_keys WHERE key = ${key} AND tenant = ${tenant}))
      ON CONFLICT (key, tenant) DO UPDATE SET run_id = excluded.run_id WHERE k.run_id = ${held}
      RETURNING run_id),
    made AS (${inserting({ ...values, id: sql`run_id` })} FROM taken
      RETURNING id, created_at, true AS created),
    replaced AS (${ifExists === "replace" ? replace : sql`SELECT * FROM made WHERE false`})
    SELECT * FROM (SELECT round(date_part('epoch', ${dialect.now()}) * 1000) AS now FROM terms) AS moment
    LEFT JOIN (SELECT id::text AS "writtenId", ${raw(dialect.read("instant", "created_at"))} AS "writtenAt", created
      FROM (SELECT * FROM made UNION ALL SELECT * FROM replaced) AS either) AS written ON true
    LEFT JOIN (SELECT ${selectList(dialect, RUN_COLUMNS)} FROM holder) AS existing
      ON ${raw(String(ifExists !== "replace"))}`);
  if (!row) return undefined;
  if (row.writtenId !== null) {
    const written = { id: row.writtenId as string, createdAt: row.writtenAt as Instant };
    return { written, created: row.created === true, now: row.now as Instant };
  }
  if (row.id === null) return "again";
  const fields = Object.fromEntries(keysOf(RUN_COLUMNS).map((field) => [field, row[field]]));
  return { existing: decode(RUN_COLUMNS, [fields])[0] as RunRecord };
}
