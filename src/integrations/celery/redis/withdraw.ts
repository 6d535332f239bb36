import type { Redis } from "ioredis";
import { isRecord, parseOrUndefined } from "../../../core/model/json-parts.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { isReplyError } from "../../../engine/dispatch/redis-link.js";

const PAGE = 500;
/** How many of the newest messages are searched. For older ones, a cancel relies on the revoke. */
const DEPTH = 50_000;

/**
 * Removes the messages with these ids from a list, and gives the ids that it found. Workers keep
 * revokes only in memory, so this is what holds a cancel made while none of them is up.
 */
export async function withdrawFromList(
  link: Link<Redis>,
  list: string,
  ids: ReadonlySet<string>,
): Promise<string[]> {
  const withdrawn = new Set<string>();
  // Pushes only move a message further from the head, so paging from there skips none.
  for (let start = 0; start < DEPTH && withdrawn.size < ids.size; ) {
    const page = await link.use((redis) =>
      redis.lrange(list, start, start + PAGE - 1).catch((error): string[] => {
        if (isReplyError(error) && error.message.startsWith("WRONGTYPE")) return [];
        throw error;
      }),
    );
    start += page.length;
    for (const text of page) {
      const envelope = parseOrUndefined(text);
      const id = isRecord(envelope) && isRecord(envelope.headers) ? envelope.headers.id : undefined;
      if (typeof id !== "string" || !ids.has(id)) continue;
      if ((await link.use((redis) => redis.lrem(list, 1, text))) === 0) continue;
      withdrawn.add(id);
      start--;
    }
    if (page.length < PAGE) break;
  }
  return [...withdrawn];
}
