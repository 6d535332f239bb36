// The database that is copied. It is read in one snapshot, and never written, so it stays as a way back.
import { invalid, quote, TidebeatError } from "../../errors/tidebeat-error.js";
import { counted } from "../../model/text.js";
import { FORMAT } from "../migrations/migrate.js";
import type { AppliedMigration, Database, HeldConnection } from "../sql/database.js";
import { currentDialect } from "../sql/dialect.js";
import { raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import type { StoredTable } from "./catalogue.js";

/** That of the first release. */
const OLDEST_FORMAT = 5;
const NODES_NAMED = 3;

/** For a transaction that may take hours, and waits for the other database between its statements. */
export const NO_DEADLINES = `SET LOCAL statement_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL jit = off;`;

export const BEGIN_SNAPSHOT = {
  postgres: `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${NO_DEADLINES}`,
  sqlite: "BEGIN",
};

export function formatToCopy({ label }: Database, applied: readonly AppliedMigration[]): number {
  const format = applied.at(-1)?.version ?? 0;
  if (format < OLDEST_FORMAT) {
    throw invalid(
      "db",
      `${label} has no tables of Tidebeat's; name the database to copy with --db`,
    );
  }
  if (format <= FORMAT) return format;
  throw new TidebeatError(
    "incompatible",
    `the database at ${label} has format ${format}, and this version of Tidebeat can copy up to ` +
      `format ${FORMAT}; upgrade Tidebeat. Nothing was copied`,
  );
}

/** A node would go on firing here what the copy is about to fire there. */
export function* refuseLiveNodes({ label }: Database): Work<void> {
  const now = (yield* currentDialect()).now();
  const live = yield* query<{ id: string }>(
    sql`SELECT id FROM tidebeat_nodes WHERE lease_until > ${now} ORDER BY id`,
  );
  if (live.length === 0) return;
  const names = live.slice(0, NODES_NAMED).map(({ id }) => quote(id));
  if (live.length > NODES_NAMED) names.push("…");
  throw new TidebeatError(
    "conflict",
    `the database at ${label} has ${counted(live.length, "live node")} (${names.join(", ")}); ` +
      "stop every node, and copy again. One that was killed counts until its lease ends. " +
      "Nothing was copied",
  );
}

/** A text that differs once anyone has written to these tables, or on SQLite to any in the file. */
export function* readWriteMark(tables: readonly StoredTable[]): Work<string> {
  if ((yield* currentDialect()).name === "sqlite") {
    return JSON.stringify(yield* query(raw("PRAGMA data_version")));
  }
  // A row's xmin is the transaction that wrote it.
  const marks = tables.map(
    ({ name }) => `(SELECT concat(count(*), ':', sum(xmin::text::bigint)) FROM ${name})`,
  );
  return JSON.stringify(yield* query(raw(`SELECT concat_ws(' ', ${marks.join(", ")}) AS mark`)));
}

/** Ends the snapshot. An application that enqueues is no node, and this is what finds it. */
export async function refuseLaterWrites(
  { kind, label }: Database,
  source: HeldConnection,
  tables: readonly StoredTable[],
  mark: string,
): Promise<void> {
  await source.script("COMMIT");
  await source.script(BEGIN_SNAPSHOT[kind]);
  const unchanged = (await source.run(() => readWriteMark(tables))) === mark;
  await source.script("COMMIT");
  if (unchanged) return;
  throw new TidebeatError(
    "conflict",
    `the database at ${label} was written to during the copy, which would have lost those writes; ` +
      "stop every program that uses it, and copy again. Nothing was copied",
  );
}
