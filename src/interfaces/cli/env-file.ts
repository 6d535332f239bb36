import { parseEnv } from "node:util";
import { invalid } from "../../core/errors/tidebeat-error.js";

/** A comment or an assignment, whose quoted value may span lines. */
const UNDERSTOOD = /^[ \t]*(#.*|(export +)?[\w.-]+[ \t]*=[ \t]*("[^"]*"|'[^']*'|`[^`]*`)?.*)/gm;

/** Adds the file's variables as Node's own `--env-file` does: one that is set already stays. */
export function addVariables(env: Record<string, string | undefined>, text: string): void {
  // Node passes over any other line, which could leave the command on the default database.
  const rest = text.replace(UNDERSTOOD, (known) => known.replace(/[^\n]/g, "")).split("\n");
  const bad = rest.findIndex((line) => line.trim() !== "");
  // The line is not quoted, as it may hold a password.
  if (bad >= 0)
    throw invalid("envFile", `line ${bad + 1} is not NAME=value; correct it, or begin it with #`);
  // Node 20 loses the variable that follows a line of spaces.
  const lines = (text.match(UNDERSTOOD) ?? []).map((line) => line.trim());
  for (const [name, value] of Object.entries(parseEnv(lines.join("\n")))) env[name] ??= value;
}
