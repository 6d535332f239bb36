import { checkZone } from "../../../core/timing/zone.js";
import type { Scope } from "../../../operations/scope/scope.js";
import { PYTHON_APP } from "../../celery/beat-names.js";
import type { BeatSource } from "./beat-entry.js";
import { importApp } from "./import-app.js";
import { type ImportReport, runImport } from "./import-report.js";
import { type Earlier, importRows, type Zones } from "./import-rows.js";
import { readSource } from "./read-source.js";
import { type PythonOptions, readPythonApp } from "./readers/python-app.js";

interface ImportOptions extends Zones, PythonOptions {
  dryRun?: boolean | undefined;
}

/**
 * Imports from a database URL, a Redis URL, a file, or `celery:APP`. The scope's tenant, if it has
 * one, is that of the entries whose headers name none.
 */
export async function importSource(
  scope: Scope,
  address: string,
  options: ImportOptions = {},
): Promise<ImportReport> {
  const zoneOf = (key: keyof Zones) => options[key] && checkZone(options[key], key);
  const zones = {
    timezone: zoneOf("timezone") || undefined,
    storedTimezone: zoneOf("storedTimezone") || undefined,
  };
  const dryRun = options.dryRun ?? false;
  if (address.startsWith(PYTHON_APP)) {
    const app = await readPythonApp(address.slice(PYTHON_APP.length), options);
    return runImport(scope, dryRun, (context) => importApp(context, address, app, zones.timezone));
  }
  const reports: ImportReport[] = [];
  let earlier: Earlier = { keys: new Set(), refused: new Set() };
  for await (const [page, isLast] of withLast(readSource(address))) {
    const before = earlier;
    const report = await runImport(scope, dryRun, function* (context) {
      const { earlier: after, ...told } = yield* importRows(context, page, zones, before, isLast);
      earlier = after;
      return told;
    });
    reports.push(report);
  }
  return joined(reports);
}

async function* withLast(pages: AsyncIterable<BeatSource>): AsyncGenerator<[BeatSource, boolean]> {
  let held: BeatSource | undefined;
  for await (const page of pages) {
    if (held) yield [held, false];
    held = page;
  }
  if (held) yield [held, true];
}

/** A dry run rolls each page back, so several may tell of the same new tenant. */
function joined(reports: ImportReport[]): ImportReport {
  return {
    ...(reports[0] as ImportReport),
    schedules: reports.flatMap(({ schedules }) => schedules),
    refused: reports.flatMap(({ refused }) => refused),
    newTenants: [...new Set(reports.flatMap(({ newTenants }) => newTenants))],
    defaultQueue: reports.flatMap(({ defaultQueue }) => defaultQueue),
    warnings: [...new Set(reports.flatMap(({ warnings }) => warnings))],
  };
}
