/** JSON documents whose numbers keep their digits on the way back to text. */
import { LosslessNumber, parse } from "lossless-json";
import { invalid, messageOf } from "../../../core/errors/tidebeat-error.js";
import type { Written } from "./beat-entry.js";

export type Document = Record<string, unknown>;

export function parseExact(field: string, text: string): unknown {
  try {
    // The library would make a "__proto__" key the object's prototype, and so lose it.
    JSON.parse(text, (key, value) => {
      if (key === "__proto__") throw new Error('a key named "__proto__" cannot be kept');
      return value;
    });
    // Python keeps the last of a repeated key.
    return parse(text, null, { onDuplicateKey: ({ newValue }) => newValue });
  } catch (error) {
    throw invalid(field, `it cannot be read as JSON: ${messageOf(error)}`);
  }
}

export function isDocument(value: unknown): value is Document {
  if (typeof value !== "object" || value === null) return false;
  return !Array.isArray(value) && !(value instanceof LosslessNumber);
}

export function documentAt(field: string, value: unknown): Document {
  if (!isDocument(value)) throw invalid(field, "it is missing, or is not a JSON object");
  return value;
}

/** The library's own writer would take a user's object with the right keys for a number. */
export function jsonText(value: unknown): string {
  if (value instanceof LosslessNumber) return value.value;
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
