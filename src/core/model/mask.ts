// A task names input paths ("card.number", "users.*.token") whose values only its handler sees.
import { isDeepStrictEqual } from "node:util";
import { invalid } from "../errors/tidebeat-error.js";
import { followPath, isBranch } from "./input-value.js";
import { parseExactJson, stringifyJson } from "./json.js";

export const MASKED = "[masked]";

export function maskInput(text: string, paths: readonly string[] | undefined): string {
  if (!paths?.length) return text;
  try {
    return rewrite(text, paths, () => MASKED);
  } catch {
    return JSON.stringify(MASKED);
  }
}

/**
 * Puts the stored values back where an edited input still has the mask that it was shown with. An
 * item of a list is known only by its position, so its value comes back only if the list is unchanged.
 */
export function unmaskInput(
  edited: string,
  stored: string | undefined,
  paths: readonly string[] | undefined,
): string {
  if (!paths?.length || !edited.includes(MASKED)) return edited;
  if (stored !== undefined && edited === maskInput(stored, paths)) return stored;
  const original = stored === undefined ? undefined : parseExactJson(stored);
  const shown = stored === undefined ? undefined : parseExactJson(maskInput(stored, paths));
  const [given, hidden] = [parseExactJson(edited), parseExactJson(maskInput(edited, paths))];
  const unchangedLists = new Set<unknown>();
  const isUnchanged = (list: string[]) => {
    const before = followPath(shown, list);
    if (unchangedLists.has(before) || isDeepStrictEqual(before, followPath(given, list)))
      return true;
    // New secrets may be given for some items, if what is in view tells all items apart.
    const items = Array.isArray(before) ? before.map(stringifyJson) : [];
    return (
      isDeepStrictEqual(before, followPath(hidden, list)) && new Set(items).size === items.length
    );
  };
  const refusal = (path: string[], mend: string) =>
    invalid("input", `input.${path.join(".")} is "${MASKED}"${mend}`);
  const restored: string[][] = [];
  const unmasked = rewrite(edited, paths, (value, path) => {
    if (value !== MASKED) return value;
    const kept = followPath(original, path);
    if (kept === undefined) throw refusal(path, "; give its real value");
    restored.push(path);
    return kept;
  });
  for (const path of restored) {
    for (const list of path.map((_, depth) => path.slice(0, depth))) {
      if (![shown, given].some((root) => Array.isArray(followPath(root, list)))) continue;
      if (!isUnchanged(list)) {
        const name = ["input", ...list].join(".");
        throw refusal(
          path,
          `, and the list ${name} has changed; give the real value for each of its items`,
        );
      }
      unchangedLists.add(followPath(shown, list));
    }
  }
  return unmasked;
}

function rewrite(
  text: string,
  paths: readonly string[],
  replace: (value: unknown, path: string[]) => unknown,
): string {
  const visit = (at: unknown, [step, ...rest]: string[], path: string[]): void => {
    if (!isBranch(at)) return;
    for (const key of Object.keys(at)) {
      if (step !== "*" && step !== key) continue;
      if (rest.length > 0) visit(at[key], rest, [...path, key]);
      else at[key] = replace(at[key], [...path, key]);
    }
  };
  const root = parseExactJson(text);
  for (const path of paths) visit(root, path.replace(/\[(\*|\d+)\]/g, ".$1").split("."), []);
  return stringifyJson(root);
}
