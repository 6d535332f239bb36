import { invalid } from "../../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../../core/model/limits.js";
import { openForeignDatabase } from "../../foreign-db/foreign-database.js";
import { type BeatSource, sizeOfEntry } from "./beat-entry.js";
import { readDatabase } from "./readers/beat-tables.js";
import { isSqliteFile, readExportFile } from "./readers/file.js";
import { readRedbeat } from "./readers/redbeat.js";

/**
 * Reads the periodic tasks at a database URL, a Redis URL or a path. It never writes there. There is
 * one page, unless their arguments are over the budget of bytes.
 */
export async function* readSource(address: string): AsyncGenerator<BeatSource> {
  let page: BeatSource | undefined;
  let bytes = 0;
  for await (const part of readParts(address)) {
    page ??= { ...part, entries: [], refused: [] };
    for (const refusal of part.refused) page.refused.push(refusal);
    for (const entry of part.entries) {
      if (bytes >= LIMITS.batchBytes) {
        yield page;
        [page, bytes] = [{ ...part, entries: [], refused: [], warnings: [] }, 0];
      }
      page.entries.push(entry);
      bytes += sizeOfEntry(entry);
    }
  }
  if (page) yield page;
}

async function* readParts(address: string): AsyncGenerator<BeatSource> {
  if (/^rediss?:\/\//i.test(address)) return yield* readRedbeat(address);
  if (/^mongodb(\+srv)?:\/\//i.test(address)) {
    const mend = "mongoexport --collection schedules --out schedules.json";
    throw invalid("source", `MongoDB is read from a file; make one with: ${mend}`);
  }
  const isDatabase = /^(\w[\w+]+:\/\/|sqlite:)/i.test(address) || (await isSqliteFile(address));
  if (!isDatabase) return yield await readExportFile(address);
  const database = openForeignDatabase(address, { timeoutMs: 60_000 });
  try {
    yield* readDatabase(database);
  } finally {
    await database.close();
  }
}
