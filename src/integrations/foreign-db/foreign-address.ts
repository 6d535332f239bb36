import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { redactUrl } from "../../core/errors/redact-url.js";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";

export type ForeignAddress =
  { dialect: "postgres" | "mysql"; url: URL } | { dialect: "sqlite"; path: string };

/** The schemes of dj-database-url and SQLAlchemy, whose `+driver` suffix means nothing here. */
const DIALECTS = new Map<string, ForeignAddress["dialect"]>([
  ["postgres", "postgres"],
  ["postgresql", "postgres"],
  ["pgsql", "postgres"],
  ["psql", "postgres"],
  ["postgis", "postgres"],
  ["mysql", "mysql"],
  ["mysql2", "mysql"],
  ["mysqlgis", "mysql"],
  ["mariadb", "mysql"],
  ["sqlite", "sqlite"],
  ["sqlite3", "sqlite"],
  ["spatialite", "sqlite"],
]);

/** Reads a database URL as Python projects write it, or the path of an SQLite file. */
export function parseForeignAddress(address: string, field: string): ForeignAddress {
  const text = address.trim();
  const scheme = /^([a-z]\w+)(?:\+\w+)?:\/\//i.exec(text);
  if (!scheme) return { dialect: "sqlite", path: resolve(text.replace(/^(sqlite|file):/i, "")) };

  const dialect = DIALECTS.get(scheme[1]?.toLowerCase() ?? "");
  const shown = quote(redactUrl(text));
  if (!dialect) {
    throw invalid(field, `${shown} is not a postgres://, mysql:// or sqlite:// URL, nor a file`);
  }
  const rest = text.slice(scheme[0].length);
  if (dialect === "sqlite") return { dialect, path: sqlitePath(rest) };
  // libpq allows a user with no host, to mean its socket; the URL parser does not.
  const url = `${dialect}://${rest.replace(/^([^/]*@)\//, "$1localhost/")}`;
  if (!URL.canParse(url)) {
    throw invalid(field, `${shown} is not a URL; percent-encode any / ? # or @ in the password`);
  }
  return { dialect, url: new URL(url) };
}

/** Python reads `sqlite:///a/b` as relative, and most other tools as absolute. */
function sqlitePath(afterScheme: string): string {
  const path = afterScheme.replace(/\?.*$/, "");
  const relative = resolve(path.replace(/^\//, ""));
  return existsSync(relative) || !existsSync(path) ? relative : resolve(path);
}
