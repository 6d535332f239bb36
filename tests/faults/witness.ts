// Notes when the machine itself is too busy for punctuality. It does what a node does for an
// occurrence, a timer and a commit, but shares no process, table or lock with the nodes.
import { appendFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { cleanUp, sql, tempFolder } from "../support/index.js";

const PAUSE_MS = 200;
const SLOW_MS = 150;

/** Gives a list that grows by a span for each round that was slow. */
export function watchMachine({ postgres }) {
  const file = join(tempFolder({}), "witness");
  const commit = () =>
    postgres
      ? sql(postgres.url, "SELECT pg_logical_emit_message(true, 'witness', '')").catch(() => {})
      : appendFile(file, ".", { flush: true });
  const spans = [];
  let watching = true;
  const watched = (async () => {
    while (watching) {
      // A round that is still under way excuses the time until now.
      const span = { from: Date.now(), to: Infinity };
      spans.push(span);
      await sleep(PAUSE_MS);
      await commit();
      span.to = Date.now();
      if (span.to - span.from <= PAUSE_MS + SLOW_MS) spans.pop();
    }
  })();
  cleanUp(() => {
    watching = false;
    return watched;
  });
  return spans;
}
