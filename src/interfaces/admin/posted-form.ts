// A form is text, kept as it was typed. These turn it into what an operation takes, and turn an
// operation's refusal into a message beside a field.
import { invalid, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { checkJsonText, rawJson } from "../../core/model/json.js";
import type { ActionQuestion } from "./question.js";
import type { PageRequest } from "./view.js";

export type Values = Record<string, string>;

export interface FieldSpec {
  name: string;
  label: string;
  /** Default "line". `lines` is a list, with one item on each line; `checks` is one that is ticked. */
  kind?:
    | "line"
    | "text"
    | "number"
    | "json"
    | "lines"
    | "check"
    | "checks"
    | "select"
    | "date"
    | "file";
  hint?: string;
  placeholder?: string;
  /** Each value, with its words. */
  options?: readonly (readonly [string, string])[];
  /** The id of a datalist. */
  list?: string;
  wide?: boolean;
  code?: boolean;
}

export interface FormState {
  values: Values;
  /** By field. The key "" holds what belongs to none. */
  errors: Values;
  /** What must be answered before it is saved. */
  question?: ActionQuestion | undefined;
  /** The zone in which its times are typed, if that is not the page's. */
  zone?: string;
  /** How it is shown, such as the preview's month: see redraw.tsx. */
  display?: Values;
}

const isMultipart = (c: PageRequest) =>
  c.req.header("content-type")?.startsWith("multipart/form-data");

function partsOf(c: PageRequest) {
  return c.req.formData().catch(() => {
    throw invalid("body", "is not a whole form; send it again");
  });
}

/** A file is given by its name, as in a form that cannot upload. `uploadedFile` has its content. */
export async function postedForm(c: PageRequest): Promise<URLSearchParams> {
  if (!isMultipart(c)) return new URLSearchParams(await c.req.text());
  const posted = new URLSearchParams();
  for (const [name, value] of await partsOf(c))
    posted.append(name, typeof value === "string" ? value : value.name);
  return posted;
}

export async function uploadedFile(c: PageRequest, name: string): Promise<File | undefined> {
  const part = isMultipart(c) ? (await partsOf(c)).get(name) : null;
  return part && typeof part !== "string" && part.name !== "" ? part : undefined;
}

export function queryOf(c: PageRequest): URLSearchParams {
  return new URL(c.req.url).searchParams;
}

export function tidy(text: string | null | undefined): string {
  return (text ?? "").replace(/\r\n?/g, "\n").trim();
}

export const linesOf = (text = "") => text.split("\n").map(tidy).filter(Boolean);

/** For a list whose order means nothing, so that two spellings of it compare equal. */
export const sortedLines = (text = "") => [...new Set(linesOf(text))].sort().join("\n");

/** Controls that share a name, as ticks do, give one line each. */
export function typedValues(form: URLSearchParams, names: readonly string[]): Values {
  return Object.fromEntries(names.map((name) => [name, tidy(form.getAll(name).join("\n"))]));
}

export const namesOf = (fields: readonly FieldSpec[]) => fields.map(({ name }) => name);

/** Null where the field is empty. Text that is no number is passed on, for the operation to name. */
export function readField({ name, kind }: FieldSpec, text = ""): unknown {
  if (kind === "check") return text !== "";
  if (text === "") return null;
  if (kind === "json") return rawJson(checkJsonText(text, name));
  if (kind === "lines" || kind === "checks") return linesOf(text);
  return kind === "number" && /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text;
}

/** For `readFields`, where no field may be empty. */
export function required(field: FieldSpec, text: string): unknown {
  if (text === "") throw invalid(field.name, "is required");
  return readField(field, text);
}

const USER_ERROR_CODES = [
  "invalid",
  "not_found",
  "already_exists",
  "conflict",
  "forbidden",
  "quota_exceeded",
];

/** Whether the caller can do something about it. Anything else is for the error page. */
export function isUserError(error: unknown): error is TidebeatError {
  return error instanceof TidebeatError && USER_ERROR_CODES.includes(error.code);
}

/** Puts a refusal beside its field, unless that has a message already. */
export function noteRefusal({ values, errors }: FormState, error: unknown, at?: string): void {
  if (!isUserError(error)) throw error;
  const path = error.field?.split(".") ?? [];
  const name = at ?? path.find((step) => Object.hasOwn(values, step)) ?? "";
  // The field's own name is its label already. A key within it must still be named.
  const own = [`${name}: `, `${name}.`].find((prefix) => error.message.startsWith(prefix));
  errors[name] ??= error.message.slice(name === "" ? 0 : own?.length);
}

export function hasErrors({ errors }: FormState): boolean {
  return Object.keys(errors).length > 0;
}

/** Reads every field, so that all the mistakes are shown at once. */
export function readFields(
  form: FormState,
  fields: readonly FieldSpec[],
  read: (field: FieldSpec, text: string) => unknown = readField,
): Record<string, unknown> {
  const result: Record<string, unknown> = {};
  for (const field of fields) {
    try {
      result[field.name] = read(field, form.values[field.name] ?? "");
    } catch (error) {
      noteRefusal(form, error, field.name);
    }
  }
  return result;
}

/** Gives the action's result, or nothing if the form has errors before or after it. */
export async function trySubmit<T>(form: FormState, action: () => Promise<T>) {
  try {
    return hasErrors(form) ? undefined : await action();
  } catch (error) {
    noteRefusal(form, error);
    return undefined;
  }
}

export function withoutEmpty<T extends object>(values: T): Partial<T> {
  const given = Object.entries(values).filter(([, value]) => value !== "" && value != null);
  return Object.fromEntries(given) as Partial<T>;
}
