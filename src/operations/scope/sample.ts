// The sample that a bulk operation reports. It grows with each batch, to the size of one page.
import { SAMPLE_SIZE } from "../../core/model/bulk.js";
import { LIMITS } from "../../core/model/limits.js";
import { inBatches } from "../../core/store/sql/batches.js";
import { lengthOf } from "../../core/store/sql/columns.js";

export interface BulkSample<Item> {
  sample: Item[];
  sampleBytes: number;
}

/** The most items that it can still take. */
export function roomInSample({ sample, sampleBytes }: BulkSample<unknown>): number {
  return sampleBytes < LIMITS.batchBytes ? SAMPLE_SIZE - sample.length : 0;
}

export function extendSample<Row extends object, Item>(
  before: BulkSample<Item>,
  records: readonly Row[],
  show: (record: Row) => Item,
): BulkSample<Item> {
  const budget = { rows: roomInSample(before), bytes: LIMITS.batchBytes - before.sampleBytes };
  const [added = []] = budget.rows > 0 ? inBatches(records, lengthOf, budget) : [];
  return {
    sample: [...before.sample, ...added.map(show)],
    sampleBytes: added.reduce((total, record) => total + lengthOf(record), before.sampleBytes),
  };
}
