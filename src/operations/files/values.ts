// What a tree means as the value of a field. The field decides: `name: 2024` is text.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { isJsonNumber, rawJson } from "../../core/model/json.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import { SPEC_COLUMNS } from "../../core/store/queries/schedules.js";
import { FileError } from "./file-error.js";
import { givenTwice, type Member, type Tree } from "./tree.js";

/** What YAML takes for a number: 0123, 0x1F, +1, .5 and .inf too. */
const YAML_NUMBER =
  /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+|0o\d+|\.inf|\.nan)$/i;
const CRON_KEYS = spellings(["minute", "hour", "dayOfMonth", "monthOfYear", "dayOfWeek"]);

export function isNull(tree: Tree): boolean {
  return tree.kind === "scalar" && tree.plain && /^(?:|~|null|Null|NULL)$/.test(tree.text);
}

function bare(key: string): string {
  return key.toLowerCase().replace(/[-_ ]/g, "");
}

export function spellings(keys: readonly string[]): Map<string, string> {
  return new Map(keys.map((key) => [bare(key), key]));
}

/** The members by their proper keys: `start_at`, `start-at` and `StartAt` are `startAt`. */
export function respelled(members: Map<string, Member>, known: Map<string, string>) {
  const proper = new Map<string, Member>();
  for (const [written, member] of members) {
    const key = known.get(bare(written)) ?? written;
    const earlier = proper.get(key);
    if (earlier) throw givenTwice(key, member.line, earlier.line);
    proper.set(key, member);
  }
  return proper;
}

/** A value of the wrong form is passed on as it is, for validation to name. */
export function fieldValue(key: string, tree: Tree): unknown {
  if (isNull(tree)) {
    // `input:` with nothing after it is no input, where `input: null` is the JSON value.
    return key === "input" && tree.kind === "scalar" && tree.text === "" ? undefined : null;
  }
  const kind = SPEC_COLUMNS[key as SpecField];
  if (kind === "json") return rawJson(jsonText(tree, key));
  if (key === "cron" && tree.kind === "map") {
    return asText({ ...tree, members: respelled(tree.members, CRON_KEYS) });
  }
  if (tree.kind !== "scalar") return asText(tree);
  const word = tree.text.trim();
  if (kind === "boolean" && /^(?:true|yes|on|1)$/i.test(word)) return true;
  if (kind === "boolean" && /^(?:false|no|off|0)$/i.test(word)) return false;
  if (kind !== "integer" && kind !== "number") return tree.text;
  if (kind === "integer" && /^[1-9]\d{0,2}\.\d{3}$/.test(word)) {
    throw invalid(key, `${quote(word)} can be read two ways; write it with digits alone`);
  }
  return /^[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(word) ? Number(word) : tree.text;
}

function asText(tree: Tree): unknown {
  if (tree.kind === "scalar") return isNull(tree) ? null : tree.text;
  if (tree.kind === "list") return tree.items.map(asText);
  return Object.fromEntries([...tree.members].map(([key, { value }]) => [key, asText(value)]));
}

/** Numbers keep their digits, so big integers and `1.0` reach the task as they were written. */
function jsonText(tree: Tree, field: string): string {
  if (tree.kind === "list") return `[${tree.items.map((item) => jsonText(item, field)).join()}]`;
  if (tree.kind === "map") {
    const members = [...tree.members].map(
      ([key, { value }]) => `${JSON.stringify(key)}:${jsonText(value, field)}`,
    );
    return `{${members.join()}}`;
  }
  const { text, plain, line } = tree;
  if (!plain) return JSON.stringify(text);
  if (isNull(tree)) return "null";
  if (/^(?:true|True|TRUE|false|False|FALSE)$/.test(text)) return text.toLowerCase();
  if (isJsonNumber(text)) return text;
  if (!YAML_NUMBER.test(text)) return JSON.stringify(text);
  const problem = `${quote(text)} may be text or a number; quote it, or write it as JSON would`;
  throw new FileError(line, `${field}: ${problem}`, { field });
}
