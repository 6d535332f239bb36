// What is done to a database as a whole, with no app open on it: migrating as a step of its own, for
// teams whose nodes run with `migrate: false`, and copying.

import { checkSchemaInUrl, schemaInUrl } from "../../core/store/address.js";
import { type CopyProgress, copyDatabase } from "../../core/store/copy/copy.js";
import { FORMAT, migrate, migrationScript } from "../../core/store/migrations/migrate.js";
import type { Database } from "../../core/store/sql/database.js";
import { openConfigured } from "./app.js";
import { type Config, checkConfig } from "./config.js";

export function applyMigrations(config: Config) {
  return withDatabase(config, async (database) => {
    const applied = await migrate(database);
    return {
      database: database.label,
      format: FORMAT,
      applied: applied.map(({ version, name }) => ({ version, name })),
    };
  });
}

/**
 * The SQL that the database lacks, as one transaction. With `empty`, all that a new database of
 * that kind needs.
 */
export async function migrationSql(config: Config, empty?: Database["kind"]): Promise<string> {
  checkConfig(config);
  const script = empty
    ? migrationScript(empty, empty === "postgres" ? schemaNamedIn(config) : undefined, [])
    : await withDatabase(config, async (database) =>
        migrationScript(database.kind, database.schema, await database.appliedMigrations()),
      );
  return script && `BEGIN;\n\n${script}\n\nCOMMIT;\n`;
}

const schemaNamedIn = ({ schema, database }: Config) =>
  schema ?? checkSchemaInUrl(schemaInUrl(database));

export function copyInstallation(from: Config, to: Config, onProgress: CopyProgress) {
  return withDatabase(from, (source) =>
    copyDatabase(
      source,
      (use) => withDatabase(to, (database) => use({ database, schema: database.schema })),
      onProgress,
    ),
  );
}

async function withDatabase<T>(config: Config, use: (database: Database) => Promise<T>) {
  checkConfig(config);
  const database = await openConfigured(config);
  try {
    return await use(database);
  } finally {
    await database.close();
  }
}
