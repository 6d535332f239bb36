import { mustRun } from "../../support/index.js";
import { open } from "./apps.js";

/** Runs statements in the database's own command-line client. */
export function shell(database: string) {
  return (statements: string) =>
    database.startsWith("postgres")
      ? mustRun("psql", ["-X", "-v", "ON_ERROR_STOP=1", "-c", statements, database])
      : mustRun("sqlite3", ["-bail", "-cmd", ".timeout 30000", database, `\n${statements}`]);
}

/**
 * Triggers read the real clock, and an edit that is noted ahead of the injected one takes effect at
 * once. So this clock starts on a full hour, half a day behind.
 */
export function openBehindRealTime(database: string, config = {}) {
  const hour = 3_600_000;
  return open(database, config, new Date((Math.floor(Date.now() / hour) - 12) * hour));
}
