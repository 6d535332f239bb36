// A form that edits a record carries the record's id, and a fingerprint of what it opened with.
// The id finds the record after a rename, and never a namesake that has replaced it. The
// fingerprint tells the user's own edits from others', so that both can be kept.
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

/** Fields that make sense only together, so that a merge takes all of them from one side. */
interface FieldGroup {
  names: readonly string[];
  /** The field that shows their conflict, and the other edit's side of it. */
  shownAt: string;
  theirs: string;
}

/** Merges the user's edits into the current values. A field that both sides changed gets an error. */
export function mergeEdits(
  opened: string,
  typed: Values,
  current: Values,
  groups: readonly FieldGroup[] = [],
): FormState {
  const theirs = alteredSince(opened, current);
  const merged: FormState = { values: { ...current }, errors: {} };
  for (const name of alteredSince(opened, typed)) {
    const alone = { names: [name], shownAt: name, theirs: current[name] ?? "" };
    const group = groups.find(({ names }) => names.includes(name)) ?? alone;
    for (const each of group.names) merged.values[each] = typed[each] ?? "";
    const clash = (each: string) => theirs.includes(each) && merged.values[each] !== current[each];
    if (!group.names.some(clash)) continue;
    const what = group.theirs ? `set this to ${group.theirs.slice(0, 200)}` : "cleared this";
    merged.errors[group.shownAt] = `the other edit ${what}`;
  }
  return merged;
}

/** A post without a fingerprint counts as an edit of the current values. */
export function mergePosted(posted: URLSearchParams, typed: Values, current: Values): FormState {
  return mergeEdits(posted.get("opened") ?? fingerprint(current), typed, current);
}

/** The record, unless the address names the creation time of an earlier one with the same name. */
export function ifAddedAt<Found extends { createdAt: Date }>(
  found: Found | null,
  added: string | undefined,
) {
  return added === undefined || added === String(Number(found?.createdAt)) ? found : null;
}
