import type { Redis } from "ioredis";
import { isRecord, parseOrUndefined } from "../../../core/model/json-parts.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { isReplyError } from "../../../engine/dispatch/redis-connection.js";
import { LONG_EXPIRED } from "../message.js";
import { parsePythonTime } from "../python-time.js";
import type { ListReader } from "./list-reader.js";

const NONE: Record<string, unknown> = {};
const PAGE = 500;
/** How many of the newest messages are searched. For older ones, a cancel relies on the revoke. */
const DEPTH = 50_000;

/**
 * Removes the messages with these ids from a list, and gives the ids that it found. Workers keep
 * revokes only in memory, so without this a cancel would be lost while no worker is up.
 */
export async function withdrawFromList(
  link: Link<Redis>,
  reader: ListReader,
  list: string,
  ids: ReadonlySet<string>,
): Promise<string[]> {
  const withdrawn = new Set<string>();
  // Pushes only move a message further from the head, so paging from there skips none.
  for (let start = 0; start < DEPTH && withdrawn.size < ids.size; ) {
    const page = await link.use((redis) =>
      reader.read(redis, list, { start, step: 1, count: PAGE }).catch((error): Buffer[] => {
        if (isReplyError(error) && error.message.startsWith("WRONGTYPE")) return [];
        throw error;
      }),
    );
    start += page.length;
    for (const text of page) {
      const envelope = parseOrUndefined(text.toString());
      const { id, expires } =
        isRecord(envelope) && isRecord(envelope.headers) ? envelope.headers : NONE;
      // A message that we sent only to be discarded is how Python learns of the cancel.
      if (typeof id !== "string" || !ids.has(id) || parsePythonTime(expires) === LONG_EXPIRED)
        continue;
      if ((await link.use((redis) => redis.lrem(list, 1, text))) === 0) continue;
      withdrawn.add(id);
      start--;
    }
    if (page.length === 0) break;
  }
  return [...withdrawn];
}
