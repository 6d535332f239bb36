import { TidebeatError } from "../../errors/tidebeat-error.js";
import type { AppliedMigration, Database } from "../sql/database.js";
import { schedules } from "./001-schedules.js";
import { plainSql } from "./002-plain-sql.js";
import { runs } from "./003-runs.js";
import { nodes } from "./004-nodes.js";
import { access } from "./005-access.js";
import { calendars } from "./006-calendars.js";
import { retention } from "./007-retention.js";
import { nodeFormats } from "./008-node-formats.js";
import { taskAlerts } from "./009-task-alerts.js";
import { lines } from "./010-lines.js";
import { waitingRuns } from "./011-waiting-runs.js";
import { dependencies } from "./012-dependencies.js";
import { fenceNodes, holdNodes } from "./fence.js";
import { NOTE_OLDER_TABLES, REVOKE_WEB_GRANTS } from "./grants.js";
import { type Migration, WORDS } from "./migration.js";
import { READS_SCHEMA_IN_URL } from "./schema-in-url.js";
import { createTriggers, dropTriggers } from "./triggers.js";

const MIGRATIONS: readonly Migration[] = [
  schedules,
  plainSql,
  runs,
  nodes,
  access,
  calendars,
  retention,
  nodeFormats,
  taskAlerts,
  lines,
  waitingRuns,
  dependencies,
];

/** The format that this version writes: the number of its last migration. */
export const FORMAT = MIGRATIONS.length;

/** Up to this migration, the triggers for plain SQL are those that migration 2 made. */
const LAST_WITH_FIRST_TRIGGERS = 5;

const oldestFormatOf = (migrations: readonly { oldestFormat: number }[]) =>
  Math.max(0, ...migrations.map(({ oldestFormat }) => oldestFormat));

/** Refuses a database that a newer version has changed beyond what this one can use. */
export function requireUsableFormat(applied: readonly AppliedMigration[]): void {
  const needed = oldestFormatOf(applied);
  if (needed <= FORMAT) return;
  throw new TidebeatError(
    "incompatible",
    `the database needs format ${needed} or later, and this version of Tidebeat has format ` +
      `${FORMAT}; upgrade Tidebeat on this node. Nothing was changed`,
  );
}

export function pendingMigrations(applied: readonly AppliedMigration[]): Migration[] {
  requireUsableFormat(applied);
  return MIGRATIONS.filter(({ version }) => !applied.some((done) => done.version === version));
}

/** The SQL that brings a database up to date. It must run inside one transaction. */
export function migrationScript(
  kind: Database["kind"],
  schema: string | undefined,
  applied: readonly AppliedMigration[],
  pending = pendingMigrations(applied),
): string {
  if (pending.length === 0) return "";
  const { instant, now } = WORDS[kind];
  // CREATE SCHEMA IF NOT EXISTS wants a right on the database even where the schema exists.
  const inSchema = `DO $$ BEGIN
  IF to_regnamespace('"${schema}"') IS NULL THEN CREATE SCHEMA "${schema}"; END IF;
END $$;
SET LOCAL search_path = "${schema}";`;
  const ledger = `CREATE TABLE IF NOT EXISTS tidebeat_migrations (
  version integer PRIMARY KEY,
  name text NOT NULL,
  oldest_format integer NOT NULL,
  applied_at ${instant} NOT NULL DEFAULT ${now}
);`;
  const stepOf = ({ version, name, oldestFormat, script }: Migration) =>
    `-- ${version}: ${name}
${script(kind).trimStart()}
INSERT INTO tidebeat_migrations (version, name, oldest_format) VALUES (${version}, '${name}', ${oldestFormat});`;
  const steps = pending.filter(({ version }) => version <= LAST_WITH_FIRST_TRIGGERS).map(stepOf);
  const later = pending.filter(({ version }) => version > LAST_WITH_FIRST_TRIGGERS).map(stepOf);
  if (later.length > 0) steps.push(dropTriggers(kind), ...later, createTriggers(kind));
  const needed = oldestFormatOf(pending);
  if (applied.length > 0 && needed > oldestFormatOf(applied)) {
    steps.unshift(holdNodes(kind));
    steps.push(fenceNodes(kind, needed));
  }
  if (kind === "sqlite") return [ledger, ...steps].join("\n\n");
  if (applied.length === 0)
    steps.unshift(`COMMENT ON TABLE tidebeat_migrations IS '${READS_SCHEMA_IN_URL}';`);
  const first = schema === undefined ? [] : [inSchema];
  return [...first, NOTE_OLDER_TABLES, ledger, ...steps, REVOKE_WEB_GRANTS].join("\n\n");
}

/** Gives the migrations that this call applied. Any number of processes may call it at once. */
export async function migrate(database: Database): Promise<Migration[]> {
  let pending = pendingMigrations(await database.appliedMigrations());
  if (pending.length === 0) return [];
  await database.migrate((applied) => {
    pending = pendingMigrations(applied);
    return migrationScript(database.kind, database.schema, applied);
  });
  return pending;
}

export async function requireMigrated(database: Database): Promise<void> {
  const { length } = pendingMigrations(await database.appliedMigrations());
  if (length === 0) return;
  throw new TidebeatError(
    "incompatible",
    `the database at ${database.label} lacks ${length} of ${FORMAT} migrations; run: tidebeat migrate`,
  );
}
