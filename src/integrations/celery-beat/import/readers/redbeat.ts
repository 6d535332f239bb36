/** RedBeat's keys: a sorted set that lists a hash for each entry. */

import { redactUrl } from "../../../../core/errors/redact-url.js";
import {
  invalid,
  messageOf,
  quote,
  TidebeatError,
} from "../../../../core/errors/tidebeat-error.js";
import { loadIoredis } from "../../../../core/loading/peers.js";
import { inBatches } from "../../../../core/store/sql/batches.js";
import { type BeatSource, readEach } from "../beat-entry.js";
import { readRedbeatEntry } from "./redbeat-entry.js";

const TIMEOUT_MS = 15_000;
const BATCH = { rows: 500 };

/** `?prefix=` in the URL is the `redbeat_key_prefix` setting. */
export async function* readRedbeat(address: string): AsyncGenerator<BeatSource> {
  const label = redactUrl(address);
  if (!URL.canParse(address)) throw invalid("source", `${quote(label)} is not a URL`);
  const url = new URL(address);
  const prefix = url.searchParams.get("prefix") ?? "redbeat:";
  url.search = "";
  const { Redis } = await loadIoredis("reading RedBeat");
  const redis = new Redis(url.href, {
    lazyConnect: true,
    retryStrategy: () => null,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
  });
  // The rejection says only that the connection closed; the event says why.
  let reason: unknown;
  redis.on("error", (error) => {
    reason ??= error;
  });
  try {
    await redis.connect();
    const keys = (await redis.zrangebyscore(`${prefix}:schedule`, "-inf", "+inf")).sort();
    if (keys.length === 0) {
      const mend = "check the database number, or give redbeat_key_prefix as ?prefix=";
      throw invalid("source", `${label} has no key ${quote(`${prefix}:schedule`)}; ${mend}`);
    }
    const measure = async (key: string) => ({
      key,
      bytes: await redis.hstrlen(key, "definition").catch(ifNoHash(0)),
    });
    const read = async ({ key }: { key: string }) => ({
      key,
      fields: await redis.hmget(key, "definition", "meta").catch(ifNoHash([])),
    });
    for (const some of inBatches(keys, () => 0, BATCH)) {
      const measured = await Promise.all(some.map(measure));
      for (const page of inBatches(measured, ({ bytes }) => bytes, BATCH)) {
        yield readEach(
          "RedBeat",
          await Promise.all(page.map(read)),
          ({ key }) => (key.startsWith(prefix) ? key.slice(prefix.length) : key),
          ({ fields }) => readRedbeatEntry(fields[0], fields[1]),
        );
      }
    }
  } catch (cause) {
    if (cause instanceof TidebeatError) throw cause;
    throw new TidebeatError("unavailable", `${label}: ${messageOf(reason ?? cause)}`, { cause });
  } finally {
    redis.disconnect();
  }
}

function ifNoHash<Value>(value: Value): (error: unknown) => Value {
  return (error) => {
    if (!messageOf(error).startsWith("WRONGTYPE")) throw error;
    return value;
  };
}
