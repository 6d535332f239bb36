import { existsSync } from "node:fs";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type DatabaseSource, kindOf, sqlitePathOf } from "../../core/store/address.js";
import type { Database } from "../../core/store/sql/database.js";
import { checkMigrations, runDoctor } from "../../operations/diagnosis/doctor.js";
import { type DoctorReport, failing, reportOf } from "../../operations/diagnosis/doctor-report.js";
import { suggestedCommand } from "../../operations/diagnosis/suggested-commands.js";
import { Scope, SettingsCache } from "../../operations/scope/scope.js";
import { openConfigured } from "./app.js";
import { type Config, checkConfig, DEFAULT_DATABASE } from "./config.js";
import { ownSettingsOf } from "./publish.js";

/** `doctor` for a database that may be out of reach or out of date. It migrates nothing. */
export async function openAndRunDoctor(config: Config = {}): Promise<DoctorReport> {
  checkConfig(config);
  const { database: source = DEFAULT_DATABASE } = config;
  if (isMissingFile(source)) {
    const message = `there is no database at ${quote(source)}; check the path, or create it`;
    return reportOf({ database: failing(message, [suggestedCommand("migrate")]) });
  }
  let database: Database | undefined;
  try {
    database = await openConfigured(config);
    const migrations = checkMigrations(await database.appliedMigrations());
    if (migrations.status === "failing") return reportOf({ migrations });
    const settings = new SettingsCache(ownSettingsOf(config));
    const operator = { tenant: null, restricted: false, actor: null, door: "cli" } as const;
    return await runDoctor(new Scope(database, settings, operator));
  } catch (error) {
    if (!(error instanceof TidebeatError) || error.code === "invalid") throw error;
    return reportOf({ database: failing(error.message) });
  } finally {
    await database?.close();
  }
}

/** Opening it would create it. */
function isMissingFile(source: DatabaseSource): boolean {
  if (kindOf(source) !== "sqlite") return false;
  const path = sqlitePathOf(source as string);
  return path !== ":memory:" && !existsSync(path);
}
