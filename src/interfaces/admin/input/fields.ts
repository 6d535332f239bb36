// The form fields for a task's input, from its JSON Schema and the input as it stands. A part of the
// schema that no control fits, or a value that its control would not give back as it is, gets a
// small JSON field. So the form never misshows a value.
import type { JsonSchema } from "../../../core/model/input-schema.js";
import { isJsonNumber } from "../../../core/model/json.js";
import {
  elementsOf,
  isRecord,
  membersOf,
  parseOrUndefined,
  stringIn,
} from "../../../core/model/json-parts.js";
import { MASKED } from "../../../core/model/mask.js";
import { capitalize } from "../../../core/timing/words.js";
import { type FieldSpec, tidy } from "../posted-form.js";

export const INPUT_PREFIX = "input.";

const MOST_FIELDS = 100;
const DEEPEST = 3;
const LONGEST_INPUT = 64 * 1024;

/** One value of the input, or each item of a list. `choices` has the JSON of each by its text. */
export type Scalar =
  | { type: "string" }
  | { type: "number"; schema: JsonSchema }
  | { type: "choice"; choices: Map<string, string> };

export interface InputField extends FieldSpec {
  path: string[];
  /** Undefined for a field that takes JSON. */
  scalar: Scalar | undefined;
  isList: boolean;
  /** Whether it is a list that the schema lets be empty. */
  mayHaveNoItems: boolean;
  /** Within the object that holds it. */
  required: boolean;
  /** The depth of the nearest object around it that may be left out, if there is one. */
  optionalDepth: number;
  nullable: boolean;
  /** The value's JSON, and its text in the control. */
  json: string | undefined;
  shown: string;
}

/** Undefined where the input is better edited as JSON. */
export function inputFieldsOf(root: JsonSchema, input: string): InputField[] | undefined {
  if (input.length > LONGEST_INPUT || !isRecord(parseOrUndefined(input))) return undefined;
  const fields: InputField[] = [];

  function visit(object: JsonSchema, json: string, path: string[], labels: string[], depth = 0) {
    const members = membersOf(json);
    for (const [key, given] of propertiesOf(object)) {
      if (fields.length > MOST_FIELDS) return;
      const [{ schema, nullable }, value] = [resolve(given, root), members?.get(key)];
      const required = Array.isArray(object.required) && object.required.includes(key);
      const [at, named] = [
        [...path, key],
        [...labels, labelOf(schema, key)],
      ];
      const opens = propertiesOf(schema).length > 0 && at.length < DEEPEST;
      if (opens && (value === undefined || value.startsWith("{")))
        visit(schema, value ?? "{}", at, named, required && !nullable ? depth : at.length);
      else {
        const place = { path: at, required, nullable, optionalDepth: depth, json: value };
        const name = INPUT_PREFIX + at.map(nameStep).join(".");
        const control = controlFor(schema, root, value === "null" && nullable ? undefined : value);
        const mayHaveNoItems = control.isList && !schema.minItems;
        const needed = required && !nullable && !mayHaveNoItems && depth === 0;
        const notes = notesFor(schema, control, needed);
        const label = named.join(" › ");
        fields.push({ name, label, mayHaveNoItems, ...place, ...control, ...notes });
      }
    }
  }

  visit(resolve(root, root).schema, input, [], []);
  return fields.length > 0 && fields.length <= MOST_FIELDS ? fields : undefined;
}

function propertiesOf({ properties }: JsonSchema): [string, unknown][] {
  return isRecord(properties) ? Object.entries(properties) : [];
}

/** A key may be any text, and a name is also part of an element's id. */
const nameStep = (key: string) =>
  key.replace(/\W/g, (character) => `-${character.charCodeAt(0).toString(16)}-`);

/** "accountId" and "account_id" are "Account id". */
function labelOf({ title }: JsonSchema, key: string): string {
  if (typeof title === "string" && title) return title;
  const words = key.replace(/([a-z\d])([A-Z])(?=[a-z])/g, (_, a, b) => `${a} ${b.toLowerCase()}`);
  return capitalize(words.replaceAll("_", " ").trim()) || JSON.stringify(key);
}

/** Follows a reference, and takes "or null" off. */
function resolve(given: unknown, root: JsonSchema, hops = 0) {
  const { $ref, anyOf, oneOf, ...own } = isRecord(given) ? given : ({} as JsonSchema);
  const through = (target: unknown, orNull: boolean): { schema: JsonSchema; nullable: boolean } => {
    const { schema, nullable } = resolve(hops < 5 ? target : {}, root, hops + 1);
    return { schema: { ...schema, ...own }, nullable: nullable || orNull };
  };
  if (typeof $ref === "string") {
    const [, ...steps] = $ref.startsWith("#") ? $ref.split("/") : ["", ""];
    return through(
      steps.reduce<unknown>((at, step) => Object(at)[step], root),
      false,
    );
  }
  const branches = [anyOf ?? oneOf ?? []].flat().filter(isRecord);
  const others = branches.filter(({ type }) => type !== "null");
  const orNull = others.length < branches.length;
  if (others.length === 1) return through(others[0], orNull);
  if (others.length > 1 && others.every((branch) => "const" in branch))
    return through({ enum: others.map((branch) => branch.const) }, orNull);
  const types = [own.type].flat().filter((type) => type !== "null");
  const nullable = orNull || [own.type, own.enum].flat().some((it) => it === "null" || it === null);
  const schema: JsonSchema = { ...own, type: types.length === 1 ? types[0] : undefined };
  return { schema, nullable };
}

function scalarOf(schema: JsonSchema): Scalar | undefined {
  const { type } = schema;
  const listed = "const" in schema ? [schema.const] : schema.enum;
  const values = listed ?? (type === "boolean" ? [true, false] : undefined);
  if (Array.isArray(values)) {
    const given = values.filter((value) => value !== null);
    const choices = new Map(given.map((value) => [String(value), JSON.stringify(value)]));
    const distinct = choices.size === given.length && [...choices.keys()].every(isOneLine);
    const plain = given.every((value) => typeof value !== "object");
    return distinct && plain ? { type: "choice", choices } : undefined;
  }
  if (type === "number" || type === "integer") return { type: "number", schema };
  return type === "string" ? { type } : undefined;
}

const isOneLine = (text: string) => text !== "" && text === tidy(text) && isPlain(text, "");

/** Whether a page carries it to the browser and back as it is, but for its line ends. */
const isPlain = (text: string, allowed = "\r\n\t") =>
  (text.match(/[\p{Cc}\p{Cs}]/gu) ?? []).every((character) => allowed.includes(character));

/** Undefined if the value is not of the scalar's kind. */
function textOf(scalar: Scalar, json: string): string | undefined {
  const text = stringIn(json);
  if (text === MASKED) return text;
  if (scalar.type === "number") return isJsonNumber(json) ? json : undefined;
  if (scalar.type === "string") return text !== undefined && isPlain(text) ? tidy(text) : undefined;
  const plain = text === undefined ? json : JSON.stringify(text);
  return [...scalar.choices].find(([, choice]) => choice === plain)?.[0];
}

type Control = Pick<InputField, "scalar" | "isList" | "shown" | "kind" | "options" | "wide">;

function controlFor(schema: JsonSchema, root: JsonSchema, json: string | undefined): Control {
  const fitting =
    schema.type === "array" && !schema.prefixItems
      ? listControl(scalarOf(resolve(schema.items, root).schema), json ?? "[]")
      : scalarControl(schema, json);
  return (
    fitting ?? { scalar: undefined, isList: false, kind: "json", wide: true, shown: tidy(json) }
  );
}

const YES_OR_NO: Record<string, string> = { true: "Yes", false: "No" };

function optionsOf(choices: Map<string, string>) {
  return [...choices].map(([text, json]) => [text, YES_OR_NO[json] ?? text] as const);
}

function scalarControl(schema: JsonSchema, json: string | undefined): Control | undefined {
  const scalar = scalarOf(schema);
  const shown = scalar && (json === undefined ? "" : textOf(scalar, json));
  if (!scalar || shown === undefined) return undefined;
  const control = { scalar, shown, isList: false };
  if (scalar.type === "number") return { ...control, kind: "number" };
  if (scalar.type === "choice")
    return { ...control, kind: "select", options: [["", "Not set"], ...optionsOf(scalar.choices)] };
  if (shown.includes("\n") || Number(schema.maxLength) > 300)
    return { ...control, kind: "text", wide: true };
  // A date control would blank any other text.
  const isDate = schema.format === "date" && (shown === "" || isRealDate(shown));
  return { ...control, kind: isDate ? "date" : "line" };
}

const isRealDate = (text: string) =>
  /^[1-9]\d{3}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;

function listControl(scalar: Scalar | undefined, json: string): Control | undefined {
  const items = elementsOf(json);
  if (!scalar || !items) return undefined;
  const texts = items.map((item) => textOf(scalar, item) ?? "");
  const exact = (text: string, index: number) =>
    isOneLine(text) && text !== MASKED && text === (stringIn(items[index]) ?? text);
  if (!texts.every(exact)) return undefined;
  const control = { scalar, isList: true, wide: true, shown: texts.join("\n") };
  // Ticks have neither an order of their own nor repeats.
  const options = scalar.type === "choice" ? optionsOf(scalar.choices) : [];
  const ticked = options.flatMap(([text]) => (texts.includes(text) ? [text] : []));
  return options.length > 0 && ticked.join("\n") === control.shown
    ? { ...control, kind: "checks", options }
    : { ...control, kind: "lines" };
}

function notesFor(schema: JsonSchema, { kind, shown }: Control, required: boolean) {
  const { description, default: given, format } = schema;
  const json = JSON.stringify(given);
  const hint = [
    typeof description === "string" && description.replace(/[^.!?]$/, "$&."),
    required && "Required.",
    given !== undefined && `Default: ${YES_OR_NO[json] ?? String(given)}.`,
    kind === "lines" && "One on each line.",
    kind === "json" && "As JSON.",
    shown.includes(MASKED) && `Leave ${MASKED} as it is to keep the hidden value.`,
  ].filter(Boolean);
  return {
    hint: hint.join(" "),
    ...(format === "date-time" && { placeholder: "2027-03-01T09:00:00Z" }),
  };
}
