// A form carries a fingerprint of what it opened with, which tells its own edits from others'.
import { createHash } from "node:crypto";
import type { FormState, Values } from "./posted-form.js";

const digest = (text = "") => createHash("sha256").update(text).digest("hex").slice(0, 12);

const keysOf = (values: Values) => Object.keys(values).sort();

/** What the form held when it was opened, in few bytes. */
export function fingerprint(values: Values): string {
  return keysOf(values)
    .map((name) => `${name}.${digest(values[name])}`)
    .join("_");
}

export function alteredSince(opened: string, values: Values): string[] {
  const before = new Set(opened.split("_"));
  return keysOf(values).filter((name) => !before.has(`${name}.${digest(values[name])}`));
}

/** Merges the user's edits into the current values. A field that both sides changed gets an error. */
export function mergeEdits(opened: string, typed: Values, current: Values): FormState {
  const theirs = alteredSince(opened, current);
  const merged: FormState = { values: { ...current }, errors: {} };
  for (const name of alteredSince(opened, typed)) {
    const [mine = "", stored] = [typed[name], current[name]];
    merged.values[name] = mine;
    if (!theirs.includes(name) || mine === stored) continue;
    const what = stored ? `set this to ${stored.slice(0, 200)}` : "cleared this";
    merged.errors[name] = `the other edit ${what}`;
  }
  return merged;
}
