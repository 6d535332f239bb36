// What a handler returns or throws, as JSON that always stores and that SQL can always query.
import { inspect } from "node:util";
import { messageOf } from "../errors/tidebeat-error.js";
import { plainJsonText, toLenientJsonText } from "./json.js";
import { LIMITS } from "./limits.js";
import { clip } from "./text.js";

export interface RunError {
  name: string;
  message: string;
  stack?: string;
  code?: string;
  cause?: RunError;
}

const DEEPEST_CAUSE = 5;

export function resultText(result: unknown): string | null {
  if (result === undefined) return null;
  try {
    const plain = plainJsonText(result, "result");
    if (plain !== undefined) return queryable(plain);
    const json = toLenientJsonText(result, "result");
    return holdsVastNumber(json) ? forced(json) : queryable(json);
  } catch {
    return forced(result);
  }
}

/** JSON text for a value that could not be had as JSON. */
export function forcedJson(text: string): string {
  return JSON.stringify({ value: text, forced_json: true });
}

const forced = (result: unknown) => forcedJson(textOf(result, LIMITS.errorLength));

/** `rawJson` can hold a number on which a cast to `jsonb` would overflow. */
function holdsVastNumber(json: string): boolean {
  const vast = /\d[eE][+-]?\d{4}|(?<!\d)\d{5000}/;
  return vast.test(json) && vast.test(json.replace(/\\./g, "").replace(/"[^"]*"/g, ""));
}

/** PostgreSQL's JSON operators fail on a document with an escaped NUL or half a surrogate pair. */
function queryable(json: string): string {
  if (!json.includes("\\u")) return json;
  return json.replace(
    /\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(\\u0000|\\ud[89a-f][0-9a-f]{2})|\\./gi,
    (sequence, harmful) => (harmful ? "\\ufffd" : sequence),
  );
}

export function describeError(thrown: unknown, depth = 0): RunError {
  const text = (value: unknown) => textOf(value, LIMITS.errorLength);
  try {
    if (typeof thrown !== "object" || thrown === null || !("message" in thrown)) {
      return { name: "Error", message: text(thrown) };
    }
    const { name = "Error", message, stack, code, cause } = thrown as Record<string, unknown>;
    const error: RunError = { name: text(name), message: text(message) };
    // A refused connection to a name with several addresses has no message of its own.
    if (thrown instanceof AggregateError && message === "")
      error.message = text(thrown.errors.map(messageOf).join("; "));
    if (stack !== undefined) error.stack = text(stack);
    if (code !== undefined) error.code = text(code);
    if (cause !== undefined && depth < DEEPEST_CAUSE) error.cause = describeError(cause, depth + 1);
    return error;
  } catch {
    return { name: "Error", message: "the thrown value could not be read" };
  }
}

/** Any value as bounded text; never throws. */
export function textOf(value: unknown, length: number): string {
  try {
    const plain = typeof value === "string" || typeof value === "bigint";
    return clip(
      plain ? String(value) : inspect(value, { depth: 4, breakLength: Infinity }),
      length,
    );
  } catch {
    return "[unreadable]";
  }
}
