import { checkZone } from "../../../core/timing/zone.js";
import type { Scope } from "../../../operations/scope/scope.js";
import { PYTHON_APP } from "../owners.js";
import { importApp } from "./import-app.js";
import { type ImportReport, runImport } from "./import-report.js";
import { importRows, type Zones } from "./import-rows.js";
import { readSource } from "./read-source.js";
import { type PythonOptions, readPythonApp } from "./readers/python-app.js";

export interface ImportOptions extends Zones, PythonOptions {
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
  const source = await readSource(address);
  return runImport(scope, dryRun, (context) => importRows(context, source, zones));
}
