// The value at a path into a run's input, as the text by which a limit tells values apart.
import { isRawJson, parseExactJson, stringifyJson } from "./json.js";

/** "users[0].id" and "users.0.id" have the same steps. */
export function stepsOf(path: string): string[] {
  return path
    .replace(/\[(\d+)\]/g, ".$1")
    .split(".")
    .filter((step) => step !== "");
}

/**
 * 42 and "42" are one value, since producers differ in how they write an id. Null, a missing path
 * and unreadable JSON are all the empty text.
 */
export function valueAt(input: string, steps: readonly string[]): string {
  try {
    const value = followPath(JSON.parse(input), steps);
    if (value === undefined || value === null) return "";
    if (typeof value === "string" || Number.isSafeInteger(value)) return `=${value}`;
    // An id of 19 digits must not be rounded into its neighbour.
    return `=${textOf(followPath(parseExactJson(input), steps))}`;
  } catch {
    return "";
  }
}

/** An object or a list: what a path can step into. */
export const isBranch = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !isRawJson(value);

export function followPath(root: unknown, steps: readonly string[]): unknown {
  let at = root;
  for (const step of steps) at = isBranch(at) && Object.hasOwn(at, step) ? at[step] : undefined;
  return at;
}

/** The order of an object's keys makes no difference. */
function textOf(value: unknown): string {
  if (!isBranch(value)) return stringifyJson(value);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${textOf(value[key])}`).join()}}`;
}
