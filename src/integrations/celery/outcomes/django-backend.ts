import { loadPackage } from "../../../core/errors/optional-package.js";
import { messageOf } from "../../../core/errors/tidebeat-error.js";
import { BrokerError } from "../../../engine/dispatch/link.js";
import type { Report } from "../../../engine/dispatch/target.js";
import { type ForeignDatabase, openForeignDatabase } from "../../foreign-db/foreign-database.js";
import { parsePythonTime } from "../python-time.js";
import { type ResultBackend, reportOfResult } from "./stored-result.js";

/** Reads the table of django-celery-results, and never writes to it. */
export class DjangoBackend implements ResultBackend {
  readonly #database: ForeignDatabase;

  constructor(url: string, timeoutMs: number) {
    this.#database = openForeignDatabase(url, { timeoutMs, field: "celery.results" });
  }

  async load(): Promise<void> {
    if (this.#database.dialect !== "mysql") return;
    await loadPackage("mysql2", "MySQL", () => import("mysql2/promise"));
  }

  async lookUp(ids: string[]): Promise<Report[]> {
    if (ids.length === 0) return [];
    const rows = await this.#database
      .query(
        `SELECT task_id, status, content_type, result, traceback, date_done, worker
       FROM django_celery_results_taskresult WHERE task_id IN (${ids.map(() => "?").join()})`,
        ids,
      )
      .catch((error) => {
        throw new BrokerError(`django-celery-results: ${messageOf(error)}`);
      });
    return rows.flatMap(
      (row) =>
        reportOfResult({
          id: row.task_id ?? "",
          status: row.status,
          result: row.content_type === "application/json" ? (row.result ?? "null") : undefined,
          traceback: row.traceback,
          doneAt: parsePythonTime(row.date_done),
          worker: row.worker,
        }) ?? [],
    );
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
