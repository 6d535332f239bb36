// A task names input paths ("card.number", "users.*.token") whose values only its handler sees.
import { invalid } from "../errors/tidebeat-error.js";
import { isRawJson, parseExactJson, stringifyJson } from "./json.js";

export const MASKED = "[masked]";

type Branch = Record<string, unknown>;

export function maskInput(text: string, paths: readonly string[] | undefined): string {
  if (!paths?.length) return text;
  try {
    return rewrite(text, paths, () => MASKED);
  } catch {
    return JSON.stringify(MASKED);
  }
}

/** Puts the stored values back where an edited input still has the mask that it was shown with. */
export function unmaskInput(
  edited: string,
  stored: string | undefined,
  paths: readonly string[] | undefined,
): string {
  if (!paths?.length || !edited.includes(MASKED)) return edited;
  if (stored !== undefined && edited === maskInput(stored, paths)) return stored;
  const original = stored === undefined ? undefined : parseExactJson(stored);
  return rewrite(edited, paths, (value, path) => {
    if (value !== MASKED) return value;
    const kept = path.reduce(
      (at, key) => (isBranch(at) && Object.hasOwn(at, key) ? at[key] : undefined),
      original,
    );
    if (kept !== undefined) return kept;
    throw invalid("input", `input.${path.join(".")} is "${MASKED}"; give its real value`);
  });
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

function isBranch(value: unknown): value is Branch {
  return typeof value === "object" && value !== null && !isRawJson(value);
}
