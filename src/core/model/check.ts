// Turns zod's findings into errors that name the field, the value and the fix.
import { z } from "zod";
import { didYouMean } from "../errors/suggest.js";
import { invalid, quote, TidebeatError } from "../errors/tidebeat-error.js";
import { isRecord } from "./json-parts.js";

/** `subject` names the whole value, for a fault that is in no single field. */
export function check<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { issues } = result.error;
  // A mistyped key usually explains a missing one, so it comes first.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  throw issue ? explain(issue, schema, value, subject) : invalid(subject, "is not valid");
}

/** As `check`, for a strict object of many optional fields: it visits only those that are given. */
export function checkSparse<Schema extends z.ZodObject>(
  schema: Schema,
  value: unknown,
  subject: string,
): z.output<Schema> {
  if (!isRecord(value)) return check(schema, value, subject);
  const { shape } = schema;
  const checked: Record<string, unknown> = {};
  for (const key in value) {
    if (!Object.hasOwn(shape, key)) return check(schema, value, subject);
    const given = value[key];
    checked[key] = given;
    if (typeof given === "string" && accepted.get(shape[key])?.has(given)) continue;
    const result = shape[key].safeParse(given);
    if (!result.success) return check(schema, value, subject);
    checked[key] = result.data;
    if (typeof given === "string" && result.data === given) remember(shape[key], given);
  }
  return checked as z.output<Schema>;
}

/** Short texts that each field has accepted, so that a long list checks a repeated value once. */
const accepted = new WeakMap<z.ZodType, Set<string>>();

function remember(field: z.ZodType, text: string): void {
  const texts = accepted.get(field) ?? new Set();
  if (texts.size < 500 && text.length < 100) accepted.set(field, texts.add(text));
}

/** Runs `action`, and says in any error which item of a list it was about. */
export function forItem<T>(index: number, item: unknown, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw aboutItem(error, index, item);
  }
}

export function aboutItem(error: unknown, index: number, item: unknown): unknown {
  if (!(error instanceof TidebeatError)) return error;
  const { name, id } = (item ?? {}) as { name?: unknown; id?: unknown };
  const label = (name ?? id) === undefined ? "" : ` (${quote(name ?? id)})`;
  const details = { field: error.field, index, cause: error };
  return new TidebeatError(error.code, `item ${index}${label}: ${error.message}`, details);
}

function explain(
  issue: z.core.$ZodIssue,
  schema: z.ZodType,
  root: unknown,
  subject: string,
): Error {
  const path = issue.path.map(String);
  if (issue.code === "unrecognized_keys") {
    const [key = ""] = issue.keys;
    const known = keysAt(schema, path);
    const mend = didYouMean(key, known) || (known.length ? `; use ${known.join(", ")}` : "");
    const field = [...path, /^[\w-]{1,80}$/.test(key) ? key : quote(key)].join(".");
    return invalid(field, `is not a field of ${path.join(".") || subject}${mend}`);
  }
  if (issue.code === "invalid_union") {
    // The branch that got furthest is the one that the writer meant.
    const branches = issue.errors.flat();
    const inner =
      branches.find((found) => found.path.length > 0 || found.code === "unrecognized_keys") ??
      branches.find((found) => found.code === "invalid_value" && !isOurs(issue));
    if (inner) {
      return explain({ ...inner, path: [...issue.path, ...inner.path] }, schema, root, subject);
    }
  }
  const field = path.join(".") || subject;
  const value = path.reduce((at, key) => (at as Record<string, unknown> | null)?.[key], root);
  if (value === undefined) return invalid(field, "is required");
  return invalid(field, `${quote(value)} ${problemOf(issue, value)}`);
}

const TYPE_WORDS: Record<string, string> = {
  string: "text",
  int: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};

/** Our own messages continue a sentence that starts with the value; zod's start with a capital. */
const isOurs = ({ message }: z.core.$ZodIssue) => /^[a-z]/.test(message);

function problemOf(issue: z.core.$ZodIssue, value: unknown): string {
  if (isOurs(issue)) return issue.message;
  switch (issue.code) {
    case "invalid_type":
      return `is not ${TYPE_WORDS[issue.expected] ?? issue.expected}`;
    case "invalid_value": {
      const choices = issue.values.map(String);
      return `is not one of ${choices.join(", ")}${didYouMean(String(value), choices)}`;
    }
    case "too_big":
      if (issue.origin === "string")
        return `is longer than ${issue.maximum} characters; shorten it`;
      return `is too large: the most is ${issue.maximum}`;
    case "too_small":
      if (issue.origin === "string" || issue.origin === "array") return "is empty; give a value";
      return `is too small: the least is ${issue.minimum}`;
    case "invalid_key":
      return `has a key that ${issue.issues[0] ? problemOf(issue.issues[0], "") : "is not valid"}`;
    default:
      return "is not of a form that this field takes";
  }
}

function keysAt(schema: z.core.$ZodType, path: string[]): string[] {
  const [step, ...rest] = path;
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) {
    return keysAt(schema.unwrap(), path);
  }
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => keysAt(option, path));
  if (schema instanceof z.ZodArray) return keysAt(schema.element, rest);
  if (schema instanceof z.ZodRecord) return keysAt(schema.valueType, rest);
  if (!(schema instanceof z.ZodObject)) return [];
  return step === undefined ? Object.keys(schema.shape) : keysAt(schema.shape[step], rest);
}
