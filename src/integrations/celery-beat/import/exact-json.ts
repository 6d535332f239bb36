/** Reads the JSON documents in which other schedulers keep their entries. */
import { invalid, messageOf } from "../../../core/errors/tidebeat-error.js";
import { isRawJson, parseExactJson } from "../../../core/model/json.js";
import { isRecord } from "../../../core/model/json-parts.js";
import type { Written } from "./beat-entry.js";

export type Document = Record<string, unknown>;

export function parseExact(field: string, text: string): unknown {
  try {
    // Copying a document by assignment would make this key the prototype, and so lose it.
    JSON.parse(text, (key, value) => {
      if (key === "__proto__") throw new Error('a key named "__proto__" cannot be kept');
      return value;
    });
    return parseExactJson(text);
  } catch (error) {
    throw invalid(field, `it cannot be read as JSON: ${messageOf(error)}`);
  }
}

export function isDocument(value: unknown): value is Document {
  return isRecord(value) && !isRawJson(value);
}

export function documentAt(field: string, value: unknown): Document {
  if (!isDocument(value)) throw invalid(field, "it is missing, or is not a JSON object");
  return value;
}

/** With Python's spacing, as beat's own tables hold arguments. */
export function jsonText(value: unknown): string {
  if (isRawJson(value)) return value.text;
  if (Array.isArray(value)) return `[${value.map(jsonText).join(", ")}]`;
  if (!isDocument(value)) return JSON.stringify(value ?? null);
  const members = Object.entries(value).map(([k, v]) => `${JSON.stringify(k)}: ${jsonText(v)}`);
  return `{${members.join(", ")}}`;
}

/** A string as itself, and anything else as its JSON. */
export function written(value: unknown): Written {
  if (value === null || value === undefined) return null;
  return typeof value === "string" ? value : jsonText(value);
}

/** A crontab field that Python held as a string, a number or a list. */
export function writtenField(value: unknown): Written {
  return Array.isArray(value) ? value.map(written).join(",") : written(value);
}

/** Numbers are parsed as their digits, which `Number` alone does not read. */
export function numberIn(value: unknown): number {
  return Number(isRawJson(value) ? value.text : value);
}
