import { randomUUID } from "node:crypto";
import type { AppSettings, StoredSettings, TaskProfile } from "../../model/settings.js";
import type { LimitKind, WorkControl } from "../../model/work-limit.js";
import type { Instant } from "../../timing/instant.js";
import { FENCE_NAME } from "../migrations/fence.js";
import { requireUsableFormat } from "../migrations/migrate.js";
import { type Columns, insertRows, overwriting, select } from "../sql/columns.js";
import { APPLIED_MIGRATIONS, type AppliedMigration } from "../sql/database.js";
import type { Dialect } from "../sql/dialect.js";
import { currentDialect } from "../sql/dialect.js";
import { NOTHING, REPEATED, raw, type Sql, sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";
import { writeSharedValues } from "./shared-values.js";

const COLUMNS = { kind: "text", name: "text", value: "text" } as const;
export const MOMENT: Columns<Moment> = { now: "instant", revision: "text" };

type Row = { kind: string; name: string; value: string };

export type Setting =
  | { kind: "app"; name: string; value: AppSettings }
  | { kind: "profile"; name: string; value: TaskProfile }
  | { kind: "flag"; name: "tenantsLimitRuns"; value: true }
  | { kind: LimitKind; name: string; value: WorkControl };

export interface Moment {
  /** By the database's clock. */
  now: Instant;
  /** Changes whenever a setting does. */
  revision: string;
}

/** A table of one row, with the moment's columns and any that are added. */
export const momentRow = (dialect: Dialect, added = NOTHING): Sql =>
  sql`(SELECT ${dialect.now()} AS now, value AS revision ${added}
    FROM tidebeat_marks WHERE name = 'settings')`;

export function momentIn<Row extends Moment>([row]: readonly Row[]): Row {
  if (!row) throw new Error("tidebeat_marks has lost its 'settings' row");
  return row;
}

export function* readMoment(): Work<Moment> {
  const row = momentRow(yield* currentDialect());
  return momentIn(yield* select(MOMENT, sql`${REPEATED}FROM ${row} AS t`));
}

export function* readSettings(): Work<StoredSettings> {
  // A migration that leaves this version behind moves the revision, and so brings every node here.
  requireUsableFormat(yield* query<AppliedMigration>(raw(APPLIED_MIGRATIONS)));
  const rows = yield* select<Row>(
    COLUMNS,
    sql`FROM tidebeat_settings AS t WHERE t.name <> ${FENCE_NAME} ORDER BY t.id`,
  );
  const of = (kind: Setting["kind"]) =>
    new Map(
      rows.filter((row) => row.kind === kind).map((row) => [row.name, JSON.parse(row.value)]),
    );
  return {
    apps: of("app"),
    tasks: of("profile"),
    controls: { task: of("task"), queue: of("queue") },
    tenantsLimitRuns: of("flag").has("tenantsLimitRuns"),
  };
}

export function* writeSettings(settings: readonly Setting[]): Work<void> {
  if (settings.length === 0) return;
  // Random, not counted: a reading made in a transaction that rolls back must never match again.
  yield* writeSharedValues([["settings", randomUUID()]]);
  const rows = settings.map((setting) => ({ ...setting, value: JSON.stringify(setting.value) }));
  const onConflict = overwriting<Row>(COLUMNS, "kind", "name");
  yield* insertRows<Row>("tidebeat_settings", COLUMNS, rows, { onConflict });
  yield* notify("runs");
}

export function noteTenantsLimitRuns(): Work<void> {
  return writeSettings([{ kind: "flag", name: "tenantsLimitRuns", value: true }]);
}
