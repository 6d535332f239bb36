// From the text of an input's fields back to JSON. Only the members that were altered are written,
// so the rest keep their digits and their masks, and keys that the schema lacks stay.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText, isJsonNumber } from "../../../core/model/json.js";
import { joinMembers, membersOf } from "../../../core/model/json-parts.js";
import { MASKED } from "../../../core/model/mask.js";
import { linesOf } from "../posted-form.js";
import type { InputField, Scalar } from "./fields.js";

/** The JSON for a field's text. Undefined leaves the member out. */
export function jsonOfText(field: InputField, text: string): string | undefined {
  const { name, scalar, isList } = field;
  if (text === "") return emptyValue(field);
  if (!scalar) return checkJsonText(text, name);
  if (text.includes(MASKED))
    throw invalid(
      name,
      `${MASKED} stands for a hidden value; leave it as it was, or replace it all`,
    );
  if (!isList) return scalarJson(scalar, text, name);
  return `[${linesOf(text).map((line) => scalarJson(scalar, line, name))}]`;
}

/** What an empty control means, where the member cannot be left out. */
export function emptyValue({ required, nullable, mayHaveNoItems }: InputField): string | undefined {
  if (!required) return undefined;
  if (nullable) return "null";
  return mayHaveNoItems ? "[]" : undefined;
}

function scalarJson(scalar: Scalar, text: string, name: string): string {
  if (scalar.type === "string") return JSON.stringify(text);
  const refuse = (problem: string) => invalid(name, `${quote(text)} ${problem}`);
  if (scalar.type === "choice") {
    const json = scalar.choices.get(text);
    if (json !== undefined) return json;
    throw refuse(`is not one of ${[...scalar.choices.keys()].join(", ")}`);
  }
  // It stays text, as a number would round a long id.
  const json = text.replace(/^(?:\+|(-))?0*(?=\d)/, "$1").replace(/^(-?)\./, "$10.");
  if (!isJsonNumber(json)) throw refuse("is not a number; write it like 1250 or 12.5");
  const { type, minimum, maximum, exclusiveMinimum, exclusiveMaximum } = scalar.schema;
  const number = Number(json);
  if (type === "integer" && !Number.isInteger(number)) throw refuse("is not a whole number");
  if (number < Number(minimum)) throw refuse(`is too small; the least is ${minimum}`);
  if (number > Number(maximum)) throw refuse(`is too large; the most is ${maximum}`);
  if (number <= Number(exclusiveMinimum)) throw refuse(`must be more than ${exclusiveMinimum}`);
  if (number >= Number(exclusiveMaximum)) throw refuse(`must be less than ${exclusiveMaximum}`);
  return json;
}

export function memberAt(json: string, path: readonly string[]): string | undefined {
  return path.reduce<string | undefined>((at, key) => membersOf(at ?? "")?.get(key), json);
}

export function withMember(
  json: string,
  path: readonly string[],
  value: string | undefined,
): string {
  const [key = "", ...rest] = path;
  const members = membersOf(json) ?? new Map<string, string>();
  const next = rest.length > 0 ? withMember(members.get(key) ?? "{}", rest, value) : value;
  // An object whose last member has gone goes too.
  if (next === undefined || (rest.length > 0 && next === "{}")) members.delete(key);
  else members.set(key, next);
  return joinMembers(members);
}
