// The reading half of exact JSON (see json.ts): takes JSON text apart, and never converts a number.
// `elementsOf` and `membersOf` go one level deep and check only brackets and strings, so they are
// quick enough for every message, and Python's `NaN` passes.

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

/** The strings, numbers, words and punctuation of valid JSON, without the space between them. */
function* tokensOf(json: string): Generator<string> {
  const next = /["[\]{},:]|[^\s"[\]{},:]+/g;
  for (let match = next.exec(json); match; match = next.exec(json)) {
    // A pattern for a whole string would run out of stack on a long one.
    if (match[0] === '"') next.lastIndex = endOfString(json, match.index) + 1;
    yield json.slice(match.index, next.lastIndex);
  }
}

const TOKENS_PER_PART = 4_096;

/** Valid JSON with each token spelled anew. A list of all its tokens would be many times its size. */
export function respellJson(json: string, spell = (token: string) => token): string {
  const parts: string[] = [];
  const tokens: string[] = [];
  for (const token of tokensOf(json)) {
    if (tokens.push(spell(token)) === TOKENS_PER_PART) parts.push(tokens.splice(0).join(""));
  }
  return [...parts, ...tokens].join("");
}

/** Valid JSON laid out as `JSON.stringify(value, null, 2)` would, with its numbers as written. */
export function indentJson(json: string): string {
  let text = "";
  let depth = 0;
  let previous = "";
  for (const token of tokensOf(json)) {
    const follows = previous === "[" || previous === "{" ? "opening" : previous;
    const closes = token === "]" || token === "}";
    if (follows === "opening") depth++;
    if (closes) depth--;
    const startsLine = closes ? follows !== "opening" : follows === "opening" || follows === ",";
    if (startsLine) text += `\n${"  ".repeat(depth)}`;
    if (follows === ":") text += " ";
    text += withPlainEscapes(token);
    previous = token;
  }
  return text;
}

/** Spells a string token as `JSON.stringify` would. Any other token stays as it is. */
export function withPlainEscapes(token: string): string {
  return token.startsWith('"') ? JSON.stringify(JSON.parse(token)) : token;
}

/** Names the first thing that people write in JSON but that JSON forbids, and its line. */
export function forbiddenInJson(text: string): string | undefined {
  const next = /"|,(?=\s*[\]}])|\bNaN\b|\bInfinity\b|(?<!:)\/[/*]|```/g;
  for (let match = next.exec(text); match; match = next.exec(text)) {
    const [found] = match;
    if (found === '"') {
      next.lastIndex = endOfString(text, match.index) + 1;
      continue;
    }
    const line = text.slice(0, match.index).split("\n").length;
    const place = text.includes("\n") ? ` on line ${line}` : "";
    if (found === ",") return `remove the comma after the last item${place}`;
    if (found === "```") return `remove the Markdown fence${place}`;
    if (found.startsWith("/")) return `remove the comment${place}`;
    return `write null or text in place of ${found}${place}`;
  }
  return undefined;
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

/** The place of the quote that closes the string, or the text's length if none does. */
export function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text[end - backslashes - 1] === "\\") backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return text.length;
}
