import { didYouMean } from "../../../core/errors/suggest.js";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { type Flag, flagName, list } from "./flag.js";

/** Names fields, in any of their spellings, that go back to their defaults. */
export function unset(keys: readonly string[]): Flag<string[]> {
  const names = list("<fields>", "give these fields their defaults again");
  const keyOf = (typed: string) => {
    const bare = typed.replace(/[-_]/g, "").toLowerCase();
    const key = keys.find((candidate) => candidate.toLowerCase() === bare);
    if (key !== undefined) return key;
    const known = keys.map((candidate) => flagName(candidate).slice(2));
    throw invalid(
      "unset",
      `${quote(typed)} is not a field with a default${didYouMean(typed, known)}`,
    );
  };
  return { ...names, read: async (...given) => (await names.read(...given)).map(keyOf) };
}
