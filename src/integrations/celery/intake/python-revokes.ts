// `AsyncResult.revoke()` is a broadcast to the workers, which remember it for only a few hours and
// not across a restart. So we listen too, and cancel the task if we are holding it.
//
// A revoke often arrives before the task that it names has been stored, and on RabbitMQ at another
// node. Each is therefore kept in the outbox, and tried until its run is found or it is given up.
import { FLEETS } from "../../../core/model/fleets.js";
import { LIMITS } from "../../../core/model/limits.js";
import { storable } from "../../../core/model/text.js";
import { lockHeldRuns } from "../../../core/store/queries/held-tasks.js";
import {
  addToOutbox,
  deleteMessages,
  hasDueMessages,
  postponeMessages,
  takeMessages,
} from "../../../core/store/queries/outbox.js";
import { findRunFields } from "../../../core/store/queries/runs.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import { splitting } from "../../../core/store/sql/splitting.js";
import type { Work } from "../../../core/store/sql/work.js";
import { MINUTE } from "../../../core/timing/gregorian.js";
import type { Node } from "../../../engine/node/node.js";
import { endFreeRuns } from "../../../operations/runs/end-free.js";
import type { Context } from "../../../operations/scope/scope.js";
import { revokedIdsIn } from "../remote-control.js";

const KIND = "revoked:celery";
const BATCH = 500;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10 * MINUTE;
/** About three hours, which is how long a worker remembers a revoke. */
const MOST_TRIES = 30;

/** `bodies` are those of remote control commands, of any kind. */
export async function storeRevokes(node: Node, bodies: readonly Buffer[]): Promise<void> {
  const ids = new Set(bodies.flatMap(revokedIdsIn));
  const usable = [...ids].filter((id) => id.length <= LIMITS.nameLength && storable(id) === id);
  for (const batch of inBatches(usable, () => 0, { rows: BATCH })) {
    await node.scope.write(({ now }) => splitting(batch, (some) => addToOutbox(KIND, some, now)));
  }
}

/** Tries one batch; gives the milliseconds until the next. */
export async function cancelRevoked(node: Node): Promise<number> {
  if (!(await node.database.read(() => hasDueMessages(KIND)))) return 1_000;
  return node.scope.write(function* (context) {
    const messages = yield* takeMessages(KIND, BATCH, context.now);
    const settled = yield* cancelHeld(
      context,
      messages.map(({ payload }) => JSON.parse(payload)),
    );
    const open = messages.filter(
      ({ payload, tries }) => !settled.has(JSON.parse(payload)) && tries < MOST_TRIES,
    );
    yield* deleteMessages(messages.filter((one) => !open.includes(one)).map(({ id }) => id));
    for (const tries of new Set(open.map((one) => one.tries))) {
      const ids = open.filter((one) => one.tries === tries).map(({ id }) => id);
      const wait = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** (tries - 1));
      yield* postponeMessages(ids, context.now + wait);
    }
    return messages.length === BATCH ? 0 : FIRST_RETRY_MS;
  });
}

/**
 * Gives the ids whose runs have ended. One that is with a worker is left to that worker, and is
 * watched in case it comes back as a retry.
 */
function* cancelHeld(context: Context, externalId: string[]): Work<Set<string | null>> {
  const reason = FLEETS.celery.cancelledReason;
  const verdicts = (yield* lockHeldRuns(externalId)).map((run) => ({
    run,
    next: "cancelled" as const,
    reason,
  }));
  yield* endFreeRuns(context, verdicts, "locked");
  const ended = yield* findRunFields<{ externalId: string | null }>(
    { externalId: "text" },
    { externalId, finished: true },
  );
  return new Set(ended.map((run) => run.externalId));
}
