import { distance } from "fastest-levenshtein";

const fold = (word: string) => word.toLowerCase().replace(/[\s_-]/g, "");

/** The candidate that the user most likely meant to type, if any is close. */
export function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  const word = fold(typed.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const away = distance(word, fold(candidate));
    if (away < bestDistance && away < word.length) [best, bestDistance] = [candidate, away];
  }
  return best;
}

/** `; did you mean "x"?` to end a message with, or nothing. */
export function didYouMean(typed: string, candidates: Iterable<string>): string {
  const match = nearest(typed, candidates);
  return match === undefined ? "" : `; did you mean "${match}"?`;
}
