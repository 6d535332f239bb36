// What else can write to the database, and should not.

import { counted } from "../../core/model/text.js";
import { findWebGrants } from "../../core/store/migrations/grants.js";
import { currentDialect } from "../../core/store/sql/dialect.js";
import type { Work } from "../../core/store/sql/work.js";
import { findOtherDrivers } from "../../core/store/sqlite/other-drivers.js";
import { type CheckResult, fine, warning } from "./doctor-report.js";
import { shellWord } from "./suggested-commands.js";

export function* checkDatabase(): Work<CheckResult> {
  return (yield* currentDialect()).name === "sqlite" ? checkDrivers() : yield* checkGrants();
}

function checkDrivers(): CheckResult {
  const others = findOtherDrivers();
  if (others.length === 0) return fine("no second copy of SQLite was found");
  return warning(
    `this program has a second copy of SQLite (${others.join(", ")}). It must never open Tidebeat's ` +
      "file in a process that uses Tidebeat: two copies do not see each other's locks, and corrupt it",
  );
}

function* checkGrants(): Work<CheckResult> {
  const grants = yield* findWebGrants();
  if (grants.length === 0) return fine("no table is granted to a role of a web API");
  const roles = [...new Set(grants.map(({ role }) => role))];
  const tables = [...new Set(grants.map(({ table }) => table))];
  const revoke = `REVOKE ALL ON ${tables.join(", ")} FROM ${roles.join(", ")}`;
  return warning(
    `${roles.join(" and ")} may read or write ${counted(tables.length, "table")} of Tidebeat's. ` +
      "On Supabase, so may anybody with the site's public key",
    [`psql "$TIDEBEAT_DB" -c ${shellWord(revoke)}`],
  );
}
