/** Which of the declared schedules' rows to write next, and in what batches. */
import { LIMITS } from "../../../core/model/limits.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import { wholeSizeOf } from "./abridge.js";

export class RowQueue {
  /** The records whose rows are up to date, so that no row is written over and over. */
  readonly #written = new WeakSet<ScheduleRecord>();
  /** By the schedule's id. */
  readonly #failures = new Map<string, number>();

  /**
   * A pass stops at its first failure, which is most often a missing grant. Those that have failed
   * come last and one by one, so that a row that Django refuses keeps no other from being written.
   */
  batches(lacking: readonly ScheduleRecord[]): Iterable<ScheduleRecord[]> {
    const failures = ({ id }: ScheduleRecord) => this.#failures.get(id) ?? 0;
    const due = lacking
      .filter((record) => !this.#written.has(record))
      .sort((a, b) => failures(a) - failures(b));
    const sizeOf = (one: ScheduleRecord) => (failures(one) ? LIMITS.batchBytes : wholeSizeOf(one));
    return inBatches(due, sizeOf, { rows: 50 });
  }

  failed(batch: readonly ScheduleRecord[]): void {
    for (const { id } of batch) this.#failures.set(id, (this.#failures.get(id) ?? 0) + 1);
  }

  written(record: ScheduleRecord): void {
    this.#written.add(record);
    this.#failures.delete(record.id);
  }
}
