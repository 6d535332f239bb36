// A request's JSON, with the fields that are users' own data kept as they were written.

import { invalid, messageOf } from "../../core/errors/tidebeat-error.js";
import { decodeText } from "../../core/model/decode-text.js";
import { checkJsonText, rawJson } from "../../core/model/json.js";
import { elementsOf, isRecord, membersOf } from "../../core/model/json-parts.js";
import { LIMITS } from "../../core/model/limits.js";

const KEPT_AS_TEXT = ["input", "args", "headers", "data"];

/** The content type is not looked at, as `curl -d` names a wrong one. No body is `{}`. */
export function readJson(bytes: Uint8Array): unknown {
  const text = decode(bytes).trim() || "{}";
  const value = parse(text);
  if (!Array.isArray(value)) return keepTexts(value, text);
  const texts = elementsOf(text) as string[];
  return value.map((item, index) => keepTexts(item, texts[index] as string));
}

function decode(bytes: Uint8Array): string {
  // JSON in a request is UTF-8 (RFC 8259), unless a byte-order mark says otherwise.
  const text = bytes.subarray(0, 2).includes(0) ? undefined : decodeText(bytes);
  if (text !== undefined) return text;
  throw invalid("body", "is not UTF-8; encode it so, and do not compress it");
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // checkJsonText names common mistakes, such as single quotes.
    if (Buffer.byteLength(text) <= LIMITS.jsonBytes) checkJsonText(text, "body");
    throw invalid("body", `is not JSON: ${messageOf(error)}`);
  }
}

function keepTexts(value: unknown, text: string, nested = false): unknown {
  if (!isRecord(value)) return value;
  for (const [key, written] of membersOf(text) ?? []) {
    if (KEPT_AS_TEXT.includes(key) && value[key] !== null) value[key] = rawJson(written);
    else if (key === "patch" && !nested) keepTexts(value[key], written, true);
  }
  return value;
}
