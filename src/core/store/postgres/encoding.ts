// A database whose encoding is not UTF-8 refuses the characters that it lacks. What a caller gave
// is then refused too. What only reports on work, such as a result, is written again with escapes.
import { messageOf, quote, TidebeatError } from "../../errors/tidebeat-error.js";
import type { Dialect } from "../sql/dialect.js";
import { sqlState } from "../sql/faults.js";

export const UNTRANSLATABLE = "22P05";

/** JSON reads an escape as its character, so it loses nothing. In a message, people see the escape. */
const REPORTS = new Set("result error logs progress payload message reason problem".split(" "));

const escaped = (character: string) =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

export function escapingReports(dialect: Dialect): Dialect {
  return {
    ...dialect,
    toStored: (field, value) =>
      REPORTS.has(field) && typeof value === "string"
        ? value.replace(/[\u0080-\uffff]/g, escaped)
        : value,
  };
}

/** Undefined for any other error. The server's words may be in any language, but not its bytes. */
export function asBadCharacter(error: unknown): TidebeatError | undefined {
  if (sqlState(error) !== UNTRANSLATABLE) return undefined;
  const said = messageOf(error);
  const bytes = said.match(/\b0x[0-9a-f]{2}\b/g);
  if (!bytes || bytes.length < 2) return undefined;
  const character = quote(Buffer.from(bytes.map(Number)).toString());
  return new TidebeatError(
    "invalid",
    `the database's encoding has no ${character}; leave that character out, or move to a database ` +
      `with the encoding UTF8 (${said})`,
    { cause: error },
  );
}
