// Takes a fleet's reports from their feed. The broker is told that a whole batch has arrived, so
// the reports on runs that someone has locked wait here, and are offered again.
import { LIMITS } from "../../core/model/limits.js";
import type { Node } from "../node/node.js";
import { recordReports } from "./record-reports.js";
import type { Feed, Report, Target } from "./target.js";

const RETRY_MS = 500;
/** What a report takes besides its result or its error. */
const REPORT_BYTES = 200;

function sizeOf(report: Report): number {
  if (report.state === "succeeded") return REPORT_BYTES + report.result.length;
  if (report.state !== "failed") return REPORT_BYTES;
  return REPORT_BYTES + report.error.message.length + (report.error.stack?.length ?? 0);
}

export class ReportReader {
  readonly #node: Node;
  readonly #target: Target;
  readonly #feed: Feed<Report>;
  #postponed: Report[] = [];
  #retryAt = 0;

  constructor(node: Node, target: Target, feed: Feed<Report>) {
    this.#node = node;
    this.#target = target;
    this.#feed = feed;
  }

  /** Gives the milliseconds until the next pass. */
  async pass(): Promise<number> {
    const held = this.#postponed.reduce((bytes, report) => bytes + sizeOf(report), 0);
    const hasRoom = held < LIMITS.batchBytes;
    // A feed comes back within about a second, even with nothing.
    if (hasRoom) await this.#feed.take((batch) => this.#record(batch));
    if (performance.now() >= this.#retryAt) await this.#recordPostponed();
    return hasRoom ? 0 : RETRY_MS;
  }

  /** A last try. The result backend has been closed by now, so the reports count as they came. */
  async close(): Promise<void> {
    await recordReports(this.#node, this.#target.name, this.#postponed);
  }

  async #recordPostponed(): Promise<void> {
    if (this.#postponed.length === 0) return;
    this.#postponed = await this.#offer(this.#postponed);
    this.#retryAt = performance.now() + RETRY_MS;
  }

  async #record(batch: Report[]): Promise<void> {
    // A run's end must not overtake its start.
    const waiting = new Set(this.#postponed.map(({ externalId }) => externalId));
    const waits = ({ externalId }: Report) => waiting.has(externalId);
    const left = await this.#offer(batch.filter((report) => !waits(report)));
    this.#postponed = this.#postponed.concat(batch.filter(waits), left);
  }

  #offer(reports: Report[]): Promise<Report[]> {
    return recordReports(this.#node, this.#target.name, reports, this.#target.refine);
  }
}
