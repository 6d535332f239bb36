/** RedBeat's keys: a sorted set that lists a hash for each entry. */
import { loadPackage } from "../../../../core/errors/optional-package.js";
import { redactUrl } from "../../../../core/errors/redact-url.js";
import {
  invalid,
  messageOf,
  quote,
  TidebeatError,
} from "../../../../core/errors/tidebeat-error.js";
import { type BeatSource, readEach } from "../beat-entry.js";
import { readRedbeatEntry } from "./redbeat-entry.js";

const TIMEOUT_MS = 15_000;
const BATCH = 500;

/** `?prefix=` in the URL is the `redbeat_key_prefix` setting. */
export async function readRedbeat(address: string): Promise<BeatSource> {
  const label = redactUrl(address);
  if (!URL.canParse(address)) throw invalid("source", `${quote(label)} is not a URL`);
  const url = new URL(address);
  const prefix = url.searchParams.get("prefix") ?? "redbeat:";
  url.search = "";
  const { Redis } = await loadPackage("ioredis", "reading RedBeat", () => import("ioredis"));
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
  const hashes: { key: string; fields: Record<string, string> }[] = [];
  try {
    await redis.connect();
    const keys = await redis.zrangebyscore(`${prefix}:schedule`, "-inf", "+inf");
    keys.sort();
    for (let start = 0; start < keys.length; start += BATCH) {
      const read = async (key: string) => ({ key, fields: await redis.hgetall(key).catch(noHash) });
      hashes.push(...(await Promise.all(keys.slice(start, start + BATCH).map(read))));
    }
  } catch (cause) {
    throw new TidebeatError("unavailable", `${label}: ${messageOf(reason ?? cause)}`, { cause });
  } finally {
    redis.disconnect();
  }
  if (hashes.length === 0) {
    const mend = "check the database number, or give redbeat_key_prefix as ?prefix=";
    throw invalid("source", `${label} has no key ${quote(`${prefix}:schedule`)}; ${mend}`);
  }
  return readEach(
    "RedBeat",
    hashes,
    ({ key }) => (key.startsWith(prefix) ? key.slice(prefix.length) : key),
    ({ fields }) => readRedbeatEntry(fields.definition, fields.meta),
  );
}

function noHash(error: unknown): Record<string, string> {
  if (!messageOf(error).startsWith("WRONGTYPE")) throw error;
  return {};
}
