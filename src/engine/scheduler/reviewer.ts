// Plans the rows that wait for review. That may need a lock which someone's open transaction holds,
// and firing must not wait for it: such rows are singled out, and passed over for a while.

import { isLockTimeout, lockDueReviews } from "../../core/store/queries/reviews.js";
import { currentDialect } from "../../core/store/sql/dialect.js";
import { reviewSchedules } from "../../operations/schedules/review.js";
import type { Node } from "../node/node.js";

const BATCH = 500;
const LOCK_WAIT_MS = 50;
const RETRY_MS = 1_000;

export class Reviewer {
  readonly #node: Node;
  #limit = BATCH;
  #passedOver: string[] = [];
  #retryAt = 0;

  constructor(node: Node) {
    this.#node = node;
  }

  /** Reviews one batch, and gives whether more may be waiting. */
  async review(): Promise<boolean> {
    const [limit, passedOver] = [this.#limit, this.#passedOver];
    let ids: string[] = [];
    try {
      const reviewed = await this.#node.scope.write(function* (context) {
        yield* (yield* currentDialect()).limitLockWaits(LOCK_WAIT_MS);
        const records = yield* lockDueReviews(context.now, limit, passedOver);
        ids = records.map(({ id }) => id);
        return yield* reviewSchedules(context, records);
      });
      for (const { record, draft } of reviewed) {
        const { name: schedule, tenant, status, problem } = record;
        if (status !== "invalid" || problem === draft.before?.problem) continue;
        this.#node.logger.warn({ schedule, tenant, problem }, "schedule is invalid");
      }
    } catch (error) {
      if (!isLockTimeout(error)) throw error;
      if (ids.length === 1) passedOver.push(...ids);
      [this.#limit, this.#retryAt] = [1, performance.now() + RETRY_MS];
      return true;
    }
    const more = ids.length === limit;
    this.#limit = more ? Math.min(BATCH, limit * 2) : BATCH;
    if (!more && performance.now() >= this.#retryAt) this.#passedOver = [];
    return more;
  }
}
