import type { Redis } from "ioredis";
import { LIMITS } from "../../../core/model/limits.js";
import { unlessRefused } from "../../../engine/dispatch/redis-connection.js";

const READ = `
  local page, size, at = {}, 0, tonumber(ARGV[1])
  while #page < tonumber(ARGV[3]) and size < tonumber(ARGV[4]) do
    local message = redis.call('LINDEX', KEYS[1], at)
    if not message then break end
    page[#page + 1], size, at = message, size + #message, at + tonumber(ARGV[2])
  end
  return page`;

const POP = `
  local stored = {}
  for _, message in ipairs(ARGV) do stored[message] = true end
  while stored[redis.call('LINDEX', KEYS[1], -1)] do redis.call('RPOP', KEYS[1]) end`;

/** Without Lua the sizes are not known beforehand, so a page is kept short. */
const PLAIN_PAGE = 16;

interface Page {
  /** From 0 at the newest message with a step of 1, or from -1 at the oldest with a step of -1. */
  start: number;
  step: 1 | -1;
  count: number;
  bytes?: number;
}

/** Reads a list within a budget of bytes, also on a server that has turned Lua off. */
export class ListReader {
  readonly #hasLua = new WeakMap<Redis, Promise<boolean>>();

  async read(redis: Redis, list: string, page: Page): Promise<Buffer[]> {
    const { start, step, count, bytes = LIMITS.batchBytes } = page;
    if (await this.#runsLua(redis)) {
      return (await redis.callBuffer("eval", READ, 1, list, start, step, count, bytes)) as Buffer[];
    }
    if (step === 1) return redis.lrangeBuffer(list, start, start + PLAIN_PAGE - 1);
    return (await redis.lrangeBuffer(list, start - PLAIN_PAGE + 1, start)).reverse();
  }

  /** Removes these messages from the old end, unless another node has. */
  async removeOldest(redis: Redis, list: string, messages: Buffer[]): Promise<void> {
    if (messages.length === 0) return;
    if (await this.#runsLua(redis)) await redis.eval(POP, 1, list, ...messages);
    // This searches the whole list for a message that has gone, which the script avoids.
    else await Promise.all(messages.map((message) => redis.lrem(list, -1, message)));
  }

  #runsLua(redis: Redis): Promise<boolean> {
    const known = this.#hasLua.get(redis) ?? unlessRefused(redis.eval("return 1", 0)).then(Boolean);
    this.#hasLua.set(redis, known);
    return known;
  }
}
