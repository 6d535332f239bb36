// Exact JSON. Users' JSON travels as text, so that big integers and `1.0` reach a worker as they were
// written. This file checks, parses and writes it; json-parts.ts takes it apart without parsing.
import { isDeepStrictEqual } from "node:util";
import { invalid, messageOf, quote } from "../errors/tidebeat-error.js";
import { endOfString, forbiddenInJson, respellJson } from "./json-parts.js";
import { LIMITS } from "./limits.js";
import { storable } from "./text.js";

const RAW = Symbol.for("tidebeat.rawJson");
const TEXTS = Symbol.for("tidebeat.jsonTexts");

/** JSON that is stored and forwarded exactly as written. */
export interface RawJson {
  readonly [RAW]: true;
  readonly text: string;
}

/** Stands in for any JSON value: `input: rawJson('{"id": 1533947986218845197}')`. */
export function rawJson(text: string): RawJson {
  return { [RAW]: true, text };
}

export function isRawJson(value: unknown): value is RawJson {
  return typeof value === "object" && value !== null && RAW in value;
}

/** As `JSON.parse`, but a number that would not be written back as it is becomes a `RawJson`. */
export function parseExactJson(json: string): unknown {
  // The tokens of invalid JSON mean nothing, so this throws first.
  JSON.parse(json);
  // Each number is swapped for its position in this list, which survives parsing.
  const numbers: (number | RawJson)[] = [];
  const exact = (token: string) =>
    String(Number(token)) === token ? Number(token) : rawJson(token);
  const numbered = respellJson(json, (token) =>
    /^[-\d]/.test(token) ? String(numbers.push(exact(token)) - 1) : token,
  );
  return JSON.parse(numbered, (_key, value) =>
    typeof value === "number" ? numbers[value] : value,
  );
}

export function isJsonNumber(text: string): boolean {
  return /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text);
}

/** The JSON text of a value, less its undefined fields. What JSON cannot hold is refused by path. */
export function toJsonText(value: unknown, field: string): string {
  const text = plainJsonText(value, field);
  return text ?? withinSize(write(value, { field, path: [], parents: [], exact: true }), field);
}

/**
 * The JSON text of a value that is plain data, and undefined for any other. `JSON.stringify` writes
 * such a value as `write` would, several times as fast.
 */
export function plainJsonText(value: unknown, field: string): string | undefined {
  return isPlain(value, 0) ? withinSize(JSON.stringify(value), field) : undefined;
}

/** A value that refers to itself is too deep, and so is not plain. */
function isPlain(value: unknown, depth: number): boolean {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return true;
  if (typeof value !== "object") return Number.isFinite(value);
  if (depth >= LIMITS.jsonDepth || "toJSON" in value) return false;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) if (!isPlain(value[at], depth + 1)) return false;
    return true;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype || RAW in value) return false;
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (item !== undefined && !isPlain(item, depth + 1)) return false;
  }
  return true;
}

/** As `toJsonText`, but `undefined` in a list becomes null, as in `JSON.stringify`. */
export function toLenientJsonText(value: unknown, field: string): string {
  return withinSize(write(value, { field, path: [], parents: [], exact: false }), field);
}

/** For output: like `JSON.stringify`, with stored JSON exactly as it was written. */
export function stringifyJson(value: unknown): string {
  return write(value, { field: "value", path: [], parents: [], exact: false, output: true });
}

/** Parsed, a list of small records takes up to twenty times the memory of its text. */
const LONGEST_PARSED_AT_ONCE = 64 * 1024;

/** Whoever has just given a value seldom reads it back, so only a short one is parsed for them. */
const LONGEST_ECHOED_AT_ONCE = 1024;

/**
 * Parses stored JSON texts into fields of `holder`, and keeps the texts for `stringifyJson`.
 * `echoed` texts come from the caller, and have been checked.
 */
export function withJson<Holder extends object, Key extends string>(
  holder: Holder,
  texts: Record<Key, string | null>,
  echoed = false,
): Holder & Record<Key, unknown> {
  const target = holder as Record<string, unknown>;
  for (const key in texts) {
    const text = texts[key];
    const later = (text?.length ?? 0) > (echoed ? LONGEST_ECHOED_AT_ONCE : LONGEST_PARSED_AT_ONCE);
    try {
      target[key] = text === null || (later && echoed) ? null : JSON.parse(text);
      if (later) parseWhenRead(holder, key, text as string);
    } catch {
      // SQLite lets plain SQL store anything, and an invalid schedule must still be shown.
      target[key] = text;
      texts[key] = JSON.stringify(text);
    }
  }
  return Object.defineProperty(holder, TEXTS, { value: texts }) as Holder & Record<Key, unknown>;
}

/** Pages, exports and the API pass the text on, and so never hold the value. */
function parseWhenRead(holder: object, key: string, text: string): void {
  let read: { value: unknown } | undefined;
  Object.defineProperty(holder, key, {
    get() {
      read ??= { value: JSON.parse(text) };
      return read.value;
    },
    set(value) {
      read = { value };
    },
  });
}

/** A JSON field of a run or a schedule, as it was written. */
export function jsonTextOf<Holder extends object>(holder: Holder, key: keyof Holder & string) {
  return keptTexts(holder)?.[key] ?? stringifyJson(holder[key]);
}

/** Changes a JSON field through its text, so that the value and the text as written agree. */
export function rewriteJsonText(
  holder: Record<string, unknown>,
  key: string,
  rewrite: (text: string) => string,
): void {
  const before = jsonTextOf(holder, key);
  const after = rewrite(before);
  if (after === before) return;
  holder[key] = JSON.parse(after);
  const texts = keptTexts(holder);
  if (texts) texts[key] = after;
}

/** The field's value, to be saved again. Unless it was edited, it keeps the digits that parsing lost. */
export function keptAsWritten(holder: object, key: string): unknown {
  const [text, value] = [keptTexts(holder)?.[key], (holder as Record<string, unknown>)[key]];
  return text != null && isDeepStrictEqual(JSON.parse(text), value) ? rawJson(text) : value;
}

function keptTexts(holder: object): Record<string, string | null> | undefined {
  return (holder as { [TEXTS]?: Record<string, string | null> })[TEXTS];
}

interface Walk {
  field: string;
  path: (string | number)[];
  parents: object[];
  exact: boolean;
  /** The value is being printed. Its parts were checked when they were stored. */
  output?: boolean;
}

function write(value: unknown, walk: Walk): string {
  switch (typeof value) {
    case "string":
    case "boolean":
      return JSON.stringify(value);
    case "number":
      if (Number.isFinite(value) || walk.output) return JSON.stringify(value);
      throw refusal(walk, `is ${value}, which JSON cannot hold; use null or text`);
    case "bigint":
      throw refusal(walk, `is the BigInt ${value}; pass it as text, or as rawJson("${value}")`);
    case "undefined":
      if (walk.exact) throw refusal(walk, "is undefined; leave it out, or use null");
      return "null";
    case "object":
      return value === null ? "null" : writeObject(value, walk);
    default:
      throw refusal(walk, `is a ${typeof value}, which JSON cannot hold; pass data only`);
  }
}

function writeObject(value: object, walk: Walk): string {
  if (isRawJson(value)) return walk.output ? value.text : checkJsonText(value.text, walk.field);
  if (walk.parents.includes(value)) throw refusal(walk, "refers to itself; break the cycle");
  if (walk.parents.length >= LIMITS.jsonDepth && !walk.output) throw tooDeep(walk.field);
  walk.parents.push(value);
  const text = writeMembers(value, walk);
  walk.parents.pop();
  return text;
}

function writeMembers(value: object, walk: Walk): string {
  if (value instanceof Date && Number.isNaN(+value)) throw refusal(walk, "is an invalid Date");
  if ("toJSON" in value && typeof value.toJSON === "function") return write(value.toJSON(), walk);
  const member = (key: string | number, item: unknown) => {
    walk.path.push(key);
    const text = write(item, walk);
    walk.path.pop();
    return text;
  };
  if (Array.isArray(value)) {
    return `[${Array.from(value, (item, index) => member(index, item)).join(",")}]`;
  }
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== "Object") {
    throw refusal(walk, `is a ${kind}, which JSON cannot hold; use a plain object or a list`);
  }
  const texts = walk.output ? keptTexts(value) : undefined;
  const members: string[] = [];
  for (const key of Object.keys(value)) {
    const kept = texts?.[key];
    const item = kept ?? (value as Record<string, unknown>)[key];
    if (item === undefined) continue;
    members.push(`${JSON.stringify(key)}:${kept ?? member(key, item)}`);
  }
  return `{${members.join(",")}}`;
}

function refusal({ field, path }: Walk, problem: string) {
  const steps = path.map((step) =>
    typeof step === "string" && /^\w+$/.test(step) ? `.${step}` : `[${quote(step)}]`,
  );
  return invalid(field, `${field}${steps.join("")} ${problem}`);
}

function tooDeep(field: string) {
  return invalid(field, `is nested more than ${LIMITS.jsonDepth} levels deep; flatten it`);
}

function withinSize(text: string, field: string): string {
  if (text.length * 3 <= LIMITS.jsonBytes || Buffer.byteLength(text) <= LIMITS.jsonBytes) {
    return text;
  }
  throw invalid(
    field,
    `is ${Buffer.byteLength(text)} bytes of JSON, over the limit of ${LIMITS.jsonBytes}; ` +
      "store the data elsewhere and pass a reference",
  );
}

/** Gives back the text, trimmed, if it is JSON within the limits. */
export function checkJsonText(text: string, field: string): string {
  if (typeof text !== "string") throw invalid(field, `rawJson takes text, not ${quote(text)}`);
  const trimmed = withinSize(text, field).trim();
  try {
    JSON.parse(trimmed);
  } catch (error) {
    throw invalid(field, `${quote(text)} is not JSON: ${whyNotJson(text, error)}`);
  }
  if (storable(trimmed) !== trimmed) throw invalid(field, "holds half of a Unicode character");
  if (trimmed.length > LIMITS.jsonDepth && depthOf(trimmed) > LIMITS.jsonDepth)
    throw tooDeep(field);
  return trimmed;
}

function whyNotJson(text: string, error: unknown): string {
  if (/(^|[[{,:])\s*'/.test(text)) return 'JSON needs double quotes, not single ones: {"a": "b"}';
  if (/[“”]/.test(text)) return 'JSON needs straight double quotes, not curly ones: {"a": "b"}';
  if (/\b(True|False|None)\b/.test(text)) return "write true, false and null in lower case";
  if (/[{,]\s*\w+\s*:/.test(text)) return 'keys need double quotes: {"a": 1}';
  if (text.trim() === "") return "it is empty";
  return (forbiddenInJson(text) ?? messageOf(error))
    .replace(/, (\.\.\.)?".*$/s, "")
    .replace(/\p{Cc}/gu, " ");
}

function depthOf(json: string): number {
  let [depth, deepest] = [0, 0];
  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (character === '"') index = endOfString(json, index);
    else if (character === "{" || character === "[") deepest = Math.max(deepest, ++depth);
    else if (character === "}" || character === "]") depth--;
  }
  return deepest;
}
