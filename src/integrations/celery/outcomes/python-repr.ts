import { parseOrUndefined } from "../../../core/model/json-parts.js";
import { forcedJson } from "../../../core/model/outcome-json.js";

const TOKEN = /(?:'([^'\\]*)'|(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?|[[\]{},: ])|(None|True|False))/y;
const WORDS: Record<string, string> = { None: "null", True: "true", False: "false" };

/**
 * JSON text for the result in an event, which is Python's `repr` of it, cut short with "...".
 * Where that may differ from the value (escapes, tuples, objects), the text itself is kept.
 */
export function jsonOfRepr(repr: string): string {
  let json = "";
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < repr.length; ) {
    const match = TOKEN.exec(repr);
    if (!match) return forcedJson(repr);
    const [, text, literal, word = ""] = match;
    json += text === undefined ? (literal ?? WORDS[word]) : JSON.stringify(text);
  }
  return repr.includes("...") || parseOrUndefined(json) === undefined ? forcedJson(repr) : json;
}
