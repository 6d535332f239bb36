// The kinds of flag. Each turns text into the value that the library takes, and leaves the rules
// about that value to the library.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText, type RawJson, rawJson } from "../../../core/model/json.js";

/** For the flags whose value may be in a file. */
export interface TextFiles {
  readText(path: string, field: string): Promise<string>;
}

export interface Flag<Value = unknown> {
  /** As help shows it: "<duration>", or "[true|false]" where it may be left out. */
  value?: string;
  help: string;
  alias?: string;
  section?: string;
  /** Where it is given several times, `read` gets them all; otherwise the last. */
  repeats?: boolean;
  /** It also has a `--no-` form. */
  negates?: boolean;
  read(texts: string[], field: string, files: TextFiles): Value | Promise<Value>;
}

export type Flags = Record<string, Flag>;
export type Given = Record<string, string | string[] | boolean>;
export type FlagValues<Own extends Flags> = {
  [Key in keyof Own]?: Awaited<ReturnType<Own[Key]["read"]>>;
};

export function flagName(field: string): string {
  return `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Holds only the flags that were given. */
export async function readFlags<Own extends Flags>(flags: Own, given: Given, files: TextFiles) {
  const values: Record<string, unknown> = {};
  for (const [key, flag] of Object.entries(flags)) {
    const texts = given[key];
    if (texts !== undefined) values[key] = await flag.read([texts].flat().map(String), key, files);
  }
  return values as FlagValues<Own>;
}

/** Puts flags under a heading of their own in the help. */
export function section<Own extends Flags>(title: string, flags: Own): Own {
  const titled = Object.entries(flags).map(([key, flag]) => [key, { ...flag, section: title }]);
  return Object.fromEntries(titled);
}

export function parsed<Value>(
  value: string,
  help: string,
  parse: (text: string, field: string, files: TextFiles) => Value | Promise<Value>,
): Flag<Value> {
  return { value, help, read: ([text = ""], field, files) => parse(text, field, files) };
}

export const toggle = (help: string): Flag<boolean> => ({ help, read: () => true });

export const textFlag = (value: string, help: string) => parsed(value, help, (typed) => typed);

/** The library refuses another word, with a suggestion. */
export const choice = <const Word extends string>(words: readonly Word[], help: string) =>
  parsed(`<${words.join("|")}>`, help, (typed) => typed as Word);

export function readNumber(typed: string, field: string): number {
  if (/^[+-]?(\d+\.?\d*|\.\d+)$/.test(typed.trim())) return Number(typed);
  throw invalid(field, `${quote(typed)} is not a number; write it in digits, like 3 or -12.5`);
}

export const numberFlag = (help: string, value = "<n>") => parsed(value, help, readNumber);

export function boolean(help: string): Flag<boolean> {
  const read = (typed: string, field: string) => {
    if (/^(true|false)$/i.test(typed)) return typed.toLowerCase() === "true";
    throw invalid(field, `${quote(typed)} is not true or false; a name goes before the flags`);
  };
  return { ...parsed("[true|false]", help, read), negates: true };
}

/** With commas between its items, or given several times. */
export function list<Item extends string = string>(value: string, help: string): Flag<Item[]> {
  const read = (texts: string[]) =>
    texts.flatMap((typed) => typed.split(",")).map((item) => item.trim() as Item);
  return { value, help, repeats: true, read };
}

export function labelsFlag(help: string): Flag<Record<string, string>> {
  const pairsOf = (typed: string, field: string): [string, string][] => {
    if (typed.startsWith("{")) return Object.entries(JSON.parse(checkJsonText(typed, field)));
    // A comma separates pairs only if a key follows it.
    return typed.split(/,\s*(?=[^,=]+=)/).map((pair) => {
      const at = pair.indexOf("=");
      if (at < 1) throw invalid(field, `${quote(pair)} is not a label; write it as team=billing`);
      return [pair.slice(0, at), pair.slice(at + 1)];
    });
  };
  const read = (texts: string[], field: string) =>
    Object.fromEntries(texts.flatMap((typed) => pairsOf(typed, field)));
  return { value: "<key=value>", help, alias: "--label", repeats: true, read };
}

/** Plain text, or the long form of the same value as a JSON object. */
export function textOrObject<Value>(value: string, help: string): Flag<Value | string> {
  return parsed(value, help, (typed, field) =>
    typed.startsWith("{") ? JSON.parse(checkJsonText(typed, field)) : typed,
  );
}

export function json(help: string): Flag<RawJson> {
  return parsed("<json>", `${help}; @FILE reads a file`, async (typed, field, files) => {
    const text = typed.startsWith("@") ? await files.readText(typed.slice(1), field) : typed;
    return rawJson(checkJsonText(text, field));
  });
}

export const DRY_RUN = toggle("show what would change, and change nothing");
