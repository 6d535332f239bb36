// Tells a fleet of cancelled runs. The outbox keeps each until the fleet has heard.

import {
  deleteMessages,
  hasDueMessages,
  postponeMessages,
  takeMessages,
} from "../../core/store/queries/outbox.js";
import type { Revocation } from "../../operations/runs/cancel.js";
import type { Node } from "../node/node.js";
import type { SentRun, Target } from "./target.js";

const BATCH = 500;
/** Should this node die, another takes the messages after this long. */
const TAKEN_FOR_MS = 30_000;
const RETRY_MS = 1_000;
/** About a day of trying. */
const MOST_TRIES = 86_400;

/** Delivers one batch; gives the milliseconds until the next. */
export async function deliverRevokes(node: Node, target: Target): Promise<number> {
  const kind = `revoke:${target.name}` as const;
  if (!(await node.database.read(() => hasDueMessages(kind)))) return RETRY_MS;
  const messages = await node.scope.writeOnce(({ now }) =>
    takeMessages(kind, BATCH, now + TAKEN_FOR_MS),
  );
  const runs = messages.map((message) => ({
    message,
    run: JSON.parse(message.payload) as Revocation,
  }));
  // A run that has no id in the fleet was cancelled before it could be published.
  const published = runs.flatMap(({ run }) => (run.externalId === null ? [] : [run as SentRun]));
  const done = new Set<string | null>([null]);
  try {
    for (const id of published.length > 0 ? await target.revoke(published) : []) done.add(id);
  } finally {
    const isOver = ({ message, run }: (typeof runs)[number]) =>
      done.has(run.externalId) || message.tries >= MOST_TRIES;
    const idsOf = (some: typeof runs) => some.map(({ message }) => message.id);
    await node.scope.write(function* ({ now }) {
      yield* deleteMessages(idsOf(runs.filter(isOver)));
      yield* postponeMessages(idsOf(runs.filter((each) => !isOver(each))), now + RETRY_MS);
    });
  }
  return messages.length === BATCH ? 0 : RETRY_MS;
}
