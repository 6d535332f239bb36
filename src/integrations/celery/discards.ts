// A task that expires or is cancelled while we hold it would stay PENDING in Celery for ever. So its
// message is still forwarded, with an `expires` long past. The worker then does what it does for any
// task that it discards: it stores REVOKED, sends `task_revoked` and fails the task's chord.
import { destinationOf } from "../../core/model/serving.js";
import { readFinishedBatch } from "../../core/store/queries/held-tasks.js";
import {
  deleteMessages,
  hasDueMessages,
  postponeMessages,
  takeMessages,
} from "../../core/store/queries/outbox.js";
import { OUTGOING_COLUMNS, outgoingOf } from "../../engine/dispatch/outgoing.js";
import type { Node } from "../../engine/node/node.js";
import type { CeleryTarget } from "./celery-target.js";

const KIND = "discard:celery";
const BATCH = 500;
/** Should this node die, another takes the messages after this long. */
const TAKEN_FOR_MS = 30_000;
const RETRY_MS = 1_000;
/** About a day of trying. */
const MOST_TRIES = 86_400;

/** Forwards one batch; gives the milliseconds until the next. A repeat does no harm. */
export async function forwardDiscards(node: Node, target: CeleryTarget): Promise<number> {
  if (!(await node.database.read(() => hasDueMessages(KIND)))) return Infinity;
  await target.connect();
  const messages = await node.scope.writeOnce(({ now }) =>
    takeMessages(KIND, BATCH, now + TAKEN_FOR_MS),
  );
  const unsent = new Set<string>();
  const left = new Set<string>(messages.map(({ payload }) => JSON.parse(payload)));
  while (left.size > 0) {
    const { rows, full, settings } = await node.scope.read(function* ({ settings }) {
      return { ...(yield* readFinishedBatch(OUTGOING_COLUMNS, [...left])), settings };
    });
    const runs = rows
      .filter(({ task }) => destinationOf(task, settings, ["celery"]) === "celery")
      .map((run) => outgoingOf(run, target, settings));
    const deliveries = await target.sendExpired(runs);
    runs.forEach(({ id }, at) => {
      const status = deliveries[at]?.status;
      if (status === "unsent" || status === "unknown") unsent.add(id);
    });
    for (const { id } of rows) left.delete(id);
    // Any that are left have been deleted from history.
    if (!full) break;
  }
  const again = messages.filter(
    ({ payload, tries }) => unsent.has(JSON.parse(payload)) && tries < MOST_TRIES,
  );
  await node.scope.write(function* ({ now }) {
    yield* deleteMessages(messages.filter((one) => !again.includes(one)).map(({ id }) => id));
    yield* postponeMessages(
      again.map(({ id }) => id),
      now + RETRY_MS,
    );
  });
  return messages.length === BATCH ? 0 : RETRY_MS;
}
