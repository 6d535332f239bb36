import type { Redis } from "ioredis";
import { membersOf, stringIn } from "../../../core/model/json-parts.js";
import type { BrokerAddress } from "../../../engine/dispatch/broker-url.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { loadRedis, redisLink } from "../../../engine/dispatch/redis-link.js";
import type { Report } from "../../../engine/dispatch/target.js";
import { parsePythonTime } from "../python-time.js";
import { type ResultBackend, reportOfResult } from "./stored-result.js";

export class RedisBackend implements ResultBackend {
  readonly #link: Link<Redis>;
  readonly #keyPrefix: string;

  constructor(address: BrokerAddress, keyPrefix: string, timeout: number) {
    this.#link = redisLink(address, timeout, (redis) => redis);
    this.#keyPrefix = keyPrefix;
  }

  load = loadRedis;

  async lookUp(ids: string[]): Promise<Report[]> {
    if (ids.length === 0) return [];
    const values = await this.#link.use((redis) =>
      redis.mget(ids.map((id) => this.#keyPrefix + id)),
    );
    return ids.flatMap((id, index) => reportOfMeta(id, values[index] ?? "") ?? []);
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}

/** Reads the value of a `celery-task-meta-` key. One that is not JSON is never decoded. */
export function reportOfMeta(id: string, value: string): Report | undefined {
  const meta = membersOf(value);
  if (!meta) return undefined;
  return reportOfResult({
    id,
    status: stringIn(meta.get("status")),
    result: meta.get("result") ?? "null",
    traceback: stringIn(meta.get("traceback")),
    doneAt: parsePythonTime(stringIn(meta.get("date_done"))),
    worker: stringIn(meta.get("worker")),
  });
}
