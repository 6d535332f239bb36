import { messageOf } from "../../../core/errors/tidebeat-error.js";
import { loadMysql } from "../../../core/loading/peers.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import { BrokerError } from "../../../engine/dispatch/link.js";
import type { Report, SentRun } from "../../../engine/dispatch/target.js";
import {
  type ForeignDatabase,
  type ForeignRow,
  openForeignDatabase,
  quoteName,
} from "../../foreign-db/foreign-database.js";
import { parsePythonTime } from "../python-time.js";
import { type ResultBackend, reportOfResult } from "./stored-result.js";

const TABLE = "django_celery_results_taskresult";
const COLUMNS = "task_id, status, content_type, result, traceback, date_done, worker";

/** Reads the table of django-celery-results, and never writes to it. */
export class DjangoBackend implements ResultBackend {
  readonly #database: ForeignDatabase;

  constructor(url: string, timeoutMs: number) {
    this.#database = openForeignDatabase(url, { timeoutMs, field: "celery.results" });
  }

  async load(): Promise<void> {
    if (this.#database.dialect !== "mysql") return;
    await loadMysql();
  }

  async *lookUp(runs: SentRun[]): AsyncIterable<Report[]> {
    const unfound = new Set(runs.map(({ externalId }) => externalId));
    for (const [table, candidates] of runs.length === 0 ? [] : await this.#tablesFor(runs)) {
      const ids = candidates.map(({ externalId }) => externalId).filter((id) => unfound.has(id));
      const size = "coalesce(length(result), 0) + coalesce(length(traceback), 0) AS size";
      const measured = await this.#select(`task_id, ${size}`, table, ids);
      for (const batch of inBatches(measured, (row) => Number(row.size), { rows: 500 })) {
        const rows = await this.#select(
          COLUMNS,
          table,
          batch.map((row) => row.task_id ?? ""),
        );
        const reports = rows.flatMap((row) => reportOfRow(row) ?? []);
        const ends = reports.filter(({ state }) => state !== "started");
        for (const { externalId } of ends) unfound.delete(externalId);
        yield reports;
      }
    }
  }

  /**
   * Each table with the runs that may be in it. With django-tenants, a task stores its result in its
   * tenant's schema, but what a worker's main process records, such as a revoke, is in the shared one.
   */
  async #tablesFor(runs: SentRun[]): Promise<[string, SentRun[]][]> {
    if (this.#database.dialect !== "postgres") return [[TABLE, runs]];
    const found = await this.#query(
      `SELECT n.nspname AS name, pg_table_is_visible(c.oid) AS shared
       FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
       WHERE c.relname = ? AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')`,
      [TABLE],
    );
    const schemas = new Set(found.filter((row) => row.shared !== "t").map((row) => row.name));
    const tenants = new Set(runs.map(({ tenant }) => tenant ?? ""));
    const tables = [...tenants]
      .filter((tenant) => schemas.has(tenant))
      .map((tenant): [string, SentRun[]] => [
        `${quoteName(tenant)}.${TABLE}`,
        runs.filter((run) => run.tenant === tenant),
      ]);
    // With no table anywhere, asking for the shared one gives the error that says why.
    const isShared = found.length === 0 || schemas.size < found.length;
    return isShared ? [...tables, [TABLE, runs]] : tables;
  }

  async #select(columns: string, table: string, ids: string[]): Promise<ForeignRow[]> {
    if (ids.length === 0) return [];
    const chosen = ids.map(() => "?").join();
    return this.#query(`SELECT ${columns} FROM ${table} WHERE task_id IN (${chosen})`, ids);
  }

  #query(text: string, parameters: string[]): Promise<ForeignRow[]> {
    return this.#database.query(text, parameters).catch((error) => {
      throw new BrokerError(`django-celery-results: ${messageOf(error)}`);
    });
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}

function reportOfRow(row: ForeignRow): Report | undefined {
  return reportOfResult({
    id: row.task_id ?? "",
    status: row.status,
    result: row.content_type === "application/json" ? (row.result ?? "null") : undefined,
    traceback: row.traceback,
    doneAt: parsePythonTime(row.date_done),
    worker: row.worker,
  });
}
