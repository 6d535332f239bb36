// Plans the rows that wait for review. That may need a lock which someone's open transaction holds,
// and firing must not wait for it: such rows are singled out, and passed over for a while.
import { scheduleWarnings } from "../../core/model/schedule.js";
import { lockDueReviews } from "../../core/store/queries/reviews.js";
import { splitting } from "../../core/store/sql/splitting.js";
import { reviewSchedules } from "../../operations/schedules/review.js";
import type { Node } from "../node/node.js";
import { PassedOver } from "../node/passed-over.js";
import { setAside } from "./set-aside.js";
import { Summary } from "./summary.js";

const BATCH = 500;

export class Reviewer {
  readonly #node: Node;
  readonly #passedOver = new PassedOver<string>();
  readonly #invalid: Summary;
  readonly #doubtful: Summary;

  constructor(node: Node) {
    this.#node = node;
    this.#invalid = new Summary(node.logger, "schedule is invalid");
    this.#doubtful = new Summary(node.logger, "timing is probably not what was meant");
  }

  /** Reviews one batch, and gives whether more may be waiting. */
  async review(): Promise<boolean> {
    this.#passedOver.readmit();
    const except = this.#passedOver.items;
    const { reviewed, aside, full } = await this.#node.scope.write(function* (context) {
      const records = yield* lockDueReviews(context.now, BATCH, except);
      const split = yield* splitting(records, (some) => reviewSchedules(context, some));
      const aside = yield* setAside(context, "plan", split);
      return { reviewed: split.results.flat(), aside, full: records.length === BATCH };
    });
    this.#passedOver.add(aside.passedOver);
    this.#node.outages.rowsFailed("a schedule could not be planned", aside.faults);
    for (const { record, draft } of reviewed) {
      const { name: schedule, tenant, status, problem } = record;
      if (status === "invalid" && problem !== draft.before?.problem)
        this.#invalid.add({ schedule, tenant, problem });
      // Plain SQL gets no answer, so the log is where its warnings go.
      const isNew = record.timing !== draft.before?.timing && record.sourceId === null;
      const warnings = isNew ? scheduleWarnings(record) : [];
      if (warnings.length > 0) this.#doubtful.add({ schedule, tenant, warnings });
    }
    const more = full || this.#passedOver.untilNext === 0;
    this.#invalid.flush(more);
    this.#doubtful.flush(more);
    return more;
  }
}
