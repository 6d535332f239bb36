import type { Redis } from "ioredis";
import { membersOf, stringIn } from "../../../core/model/json-parts.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import type { BrokerAddress } from "../../../engine/dispatch/broker-url.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { loadRedis, unlessRefused } from "../../../engine/dispatch/redis-connection.js";
import { redisLink } from "../../../engine/dispatch/redis-link.js";
import type { Report, SentRun } from "../../../engine/dispatch/target.js";
import { parsePythonTime } from "../python-time.js";
import { type ResultBackend, reportOfResult } from "./stored-result.js";

type Place = () => { redis: BrokerAddress; keyPrefix: string };

export class RedisBackend implements ResultBackend {
  readonly #link: Link<Redis>;
  readonly #place: Place;

  constructor(place: Place, timeout: number) {
    this.#link = redisLink(() => place().redis, timeout);
    this.#place = place;
  }

  load = loadRedis;

  async *lookUp(runs: SentRun[]): AsyncIterable<Report[]> {
    if (runs.length === 0) return;
    const { keyPrefix } = this.#place();
    const measured = await this.#link.use((redis) =>
      Promise.all(
        runs.map(async ({ externalId: id }) => {
          return { id, size: (await unlessRefused(redis.strlen(keyPrefix + id))) ?? 1 };
        }),
      ),
    );
    const present = measured.filter(({ size }) => size > 0);
    for (const batch of inBatches(present, ({ size }) => size, { rows: 500 })) {
      const values = await this.#link.use((redis) =>
        redis.mget(batch.map(({ id }) => keyPrefix + id)),
      );
      yield batch.flatMap(({ id }, index) => reportOfMeta(id, values[index] ?? "") ?? []);
    }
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
