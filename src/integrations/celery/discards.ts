// A task that expires or is cancelled while we hold it would stay PENDING in Celery for ever. So its
// message is still forwarded, with an `expires` long past. The worker then does what it does for any
// task that it discards: it stores REVOKED, sends `task_revoked` and fails the task's chord.
import { destinationOf } from "../../core/model/serving.js";
import { readFinishedBatch } from "../../core/store/queries/held-tasks.js";
import { hasDueMessages } from "../../core/store/queries/outbox.js";
import { deliverOutboxBatch } from "../../engine/dispatch/outbox-batch.js";
import { OUTGOING_COLUMNS, outgoingOf } from "../../engine/dispatch/outgoing.js";
import type { Node } from "../../engine/node/node.js";
import type { CeleryTarget } from "./celery-target.js";

const KIND = "discard:celery";

/** Forwards one batch; gives the milliseconds until the next. A repeat does no harm. */
export async function forwardDiscards(node: Node, target: CeleryTarget): Promise<number> {
  if (!(await node.database.read(() => hasDueMessages(KIND)))) return Infinity;
  await target.connect();
  return deliverOutboxBatch<string>(node, KIND, (ids) => forward(node, target, ids));
}

/** Gives the ids of the runs whose messages may not have reached the broker. */
async function forward(node: Node, target: CeleryTarget, ids: string[]): Promise<string[]> {
  const unsent: string[] = [];
  const left = new Set(ids);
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
      if (status === "unsent" || status === "unknown") unsent.push(id);
    });
    for (const { id } of rows) left.delete(id);
    // Any that are left have been deleted from history.
    if (!full) break;
  }
  return unsent;
}
