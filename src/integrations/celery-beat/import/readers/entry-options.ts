/** The `options` of an entry, which beat passes to `apply_async`. */
import type { BeatEntry, Written } from "../beat-entry.js";
import { type Document, isDocument, jsonText, written } from "../exact-json.js";

const CARRIED = new Set([
  ...["queue", "exchange", "routing_key", "priority", "headers"],
  ...["expires", "expire_seconds", "time_limit", "soft_time_limit"],
]);

export function readOptions(
  given: unknown,
  readDate: (value: unknown) => Written,
): Partial<BeatEntry> & { differences: string[] } {
  const options: Document = isDocument(given) ? given : {};
  const seconds = written(options.expires);
  const inSeconds = Number.isFinite(Number(seconds));
  const leftOut = Object.keys(options).filter(
    (option) =>
      !CARRIED.has(option) &&
      options[option] !== null &&
      !(option === "serializer" && options[option] === "json"),
  );
  return {
    queue: written(options.queue),
    exchange: written(options.exchange),
    routingKey: written(options.routing_key),
    priority: written(options.priority),
    headers: jsonText(options.headers),
    expires: inSeconds ? null : readDate(options.expires),
    expireSeconds: (inSeconds ? seconds : null) ?? written(options.expire_seconds),
    timeLimit: written(options.time_limit),
    softTimeLimit: written(options.soft_time_limit),
    differences: leftOut.map((option) => `Its option ${JSON.stringify(option)} is left out.`),
  };
}
