/**
 * Takes JSON text apart one level deep without reading its values, so that every number keeps its
 * digits. Only brackets and strings are checked: Python's `NaN` passes.
 */

/** The texts of an array's elements, or undefined if this is no array. */
export function elementsOf(json: string): string[] | undefined {
  return split(json.trim(), "[", "]");
}

/** The texts of an object's values by key, or undefined if this is no object. */
export function membersOf(json: string): Map<string, string> | undefined {
  const parts = split(json.trim(), "{", "}");
  if (!parts) return undefined;
  const members = new Map<string, string>();
  for (const part of parts) {
    const keyEnd = part.startsWith('"') ? endOfString(part, 0) + 1 : 0;
    const key = parseOrUndefined(part.slice(0, keyEnd));
    const rest = part.slice(keyEnd).trimStart();
    if (typeof key !== "string" || !rest.startsWith(":") || rest.length === 1) return undefined;
    members.set(key, rest.slice(1).trimStart());
  }
  return members;
}

export function joinMembers(members: Iterable<[string, string]>): string {
  let text = "";
  for (const [key, value] of members) text += `,${JSON.stringify(key)}:${value}`;
  return `{${text.slice(1)}}`;
}

export function parseOrUndefined(json: string | null | undefined): unknown {
  if (!json) return undefined;
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The string that this JSON text holds, if it holds one. */
export function stringIn(json: string | undefined): string | undefined {
  const value = parseOrUndefined(json);
  return typeof value === "string" ? value : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function split(text: string, open: string, close: string): string[] | undefined {
  if (!text.startsWith(open) || !text.endsWith(close)) return undefined;
  const parts: string[] = [];
  const end = text.length - 1;
  let depth = 0;
  let start = 1;
  for (let index = 1; index < end; index++) {
    const character = text[index];
    if (character === '"') {
      index = endOfString(text, index);
      if (index >= end) return undefined;
    } else if (character === "[" || character === "{") depth++;
    else if (character === "]" || character === "}") {
      if (--depth < 0) return undefined;
    } else if (character === "," && depth === 0) {
      parts.push(text.slice(start, index).trim());
      start = index + 1;
    }
  }
  const last = text.slice(start, end).trim();
  if (last || parts.length > 0) parts.push(last);
  return depth === 0 && !parts.includes("") ? parts : undefined;
}

function endOfString(text: string, start: number): number {
  let index = start + 1;
  while (index < text.length && text[index] !== '"') index += text[index] === "\\" ? 2 : 1;
  return index;
}
