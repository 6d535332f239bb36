// The cursor of a list that is ordered by several texts, such as tenant and name.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { storable } from "../../core/model/text.js";

export function unknownCursor(cursor: string) {
  return invalid("cursor", `${quote(cursor)} is not one that this list gave; start without it`);
}

/** The cursor that continues after this row. */
export function encodeCursor<Key extends string>(row: Record<Key, string>, keys: readonly Key[]) {
  return Buffer.from(JSON.stringify(keys.map((key) => row[key]))).toString("base64url");
}

export function decodeCursor<Key extends string>(cursor: string, keys: readonly Key[]) {
  try {
    const values = JSON.parse(Buffer.from(cursor, "base64url").toString());
    const entries = keys.map((key, index) => [key, storable(values[index])]);
    return Object.fromEntries(entries) as Record<Key, string>;
  } catch {
    throw unknownCursor(cursor);
  }
}
