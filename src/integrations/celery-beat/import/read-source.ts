import { invalid } from "../../../core/errors/tidebeat-error.js";
import { openForeignDatabase } from "../../foreign-db/foreign-database.js";
import type { BeatSource } from "./beat-entry.js";
import { readDatabase } from "./readers/beat-tables.js";
import { isSqliteFile, readExportFile } from "./readers/file.js";
import { readRedbeat } from "./readers/redbeat.js";

/** Reads the periodic tasks at a database URL, a Redis URL or a path. It never writes there. */
export async function readSource(address: string): Promise<BeatSource> {
  if (/^rediss?:\/\//i.test(address)) return readRedbeat(address);
  if (/^mongodb(\+srv)?:\/\//i.test(address)) {
    const mend = "mongoexport --collection schedules --out schedules.json";
    throw invalid("source", `MongoDB is read from a file; make one with: ${mend}`);
  }
  const isDatabase = /^(\w[\w+]+:\/\/|sqlite:)/i.test(address) || (await isSqliteFile(address));
  if (!isDatabase) return readExportFile(address);
  const database = openForeignDatabase(address, { timeoutMs: 60_000 });
  try {
    return await readDatabase(database);
  } finally {
    await database.close();
  }
}
