/** Finds a scheduler's tables in a database, and reads them in one snapshot. */
import { quote, TidebeatError } from "../../../../core/errors/tidebeat-error.js";
import type {
  ForeignDatabase,
  ForeignQuery,
  ForeignRow,
} from "../../../foreign-db/foreign-database.js";
import type { BeatSource } from "../beat-entry.js";
import { BEAT_TIMING_KINDS, readLayout, TABLE_LAYOUTS, type TableLayout } from "./table-layouts.js";

const LIST_TABLES = {
  postgres: `
    SELECT c.relname AS name, quote_ident(n.nspname) AS place, pg_table_is_visible(c.oid) AS visible
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'f')
      AND c.relname ~ '^(django_celery_beat|djcelery|celery)_'
    ORDER BY 2`,
  mysql: `
    SELECT table_name AS name, NULL AS place, 't' AS visible
    FROM information_schema.tables WHERE table_schema = DATABASE()`,
  sqlite: "SELECT name, NULL AS place, 't' AS visible FROM sqlite_master WHERE type = 'table'",
};

/** sqlalchemy-celery-beat's default, which is on nobody's search path. */
const OWN_SCHEMA = "celery_schema";

export function readDatabase(
  database: ForeignDatabase,
  layouts: readonly TableLayout[] = TABLE_LAYOUTS,
): Promise<BeatSource> {
  return database.transaction(async (query) => {
    const tables = await query(LIST_TABLES[database.dialect]);
    const sources: BeatSource[] = [];
    for (const layout of layouts) {
      const source = await readTables(query, layout, tables);
      if (source) sources.push(source);
    }
    const [first, ...others] = sources.filter((s) => s.entries.length + s.refused.length > 0);
    const source = first ?? sources[0];
    if (!source) throw noTables(database, layouts, tables);
    for (const { layout } of others) {
      source.warnings.push(`The database also has tables of ${layout}, which were not read.`);
    }
    return source;
  });
}

async function readTables(query: ForeignQuery, layout: TableLayout, tables: ForeignRow[]) {
  const copies = tables.filter((table) => table.name === layout.tasks);
  const chosen =
    copies.find((table) => table.visible === "t") ??
    copies.find((table) => table.place === OWN_SCHEMA && layout.name === "sqlalchemy-celery-beat");
  if (!chosen) return undefined;

  const rows = new Map<string, ForeignRow[]>();
  for (const name of [layout.tasks, ...BEAT_TIMING_KINDS.map(layout.timings)]) {
    if (!tables.some((table) => table.name === name && table.place === chosen.place)) continue;
    rows.set(name, await query(`SELECT * FROM ${chosen.place ? `${chosen.place}.` : ""}${name}`));
  }
  const source = readLayout(layout, rows);
  const elsewhere = copies.filter((table) => table !== chosen);
  if (elsewhere.length > 0) {
    source.warnings.push(
      `The same tables in ${schemas(elsewhere)} were not read; name one with ?schema=NAME in the URL.`,
    );
  }
  return source;
}

function noTables(database: ForeignDatabase, layouts: readonly TableLayout[], all: ForeignRow[]) {
  const hidden = all.filter((table) => layouts.some((layout) => layout.tasks === table.name));
  const mend = hidden.length
    ? ` on its search path, but has them in ${schemas(hidden)}: add ?schema=NAME to the URL`
    : "";
  const names = layouts.map((layout) => layout.name).join(", ");
  return new TidebeatError("invalid", `${database.label} has no tables of ${names}${mend}`, {
    field: "source",
  });
}

function schemas(tables: ForeignRow[]): string {
  const names = tables.slice(0, 5).map((table) => quote(table.place));
  const more = tables.length > 5 ? ` and ${tables.length - 5} more` : "";
  return `the schema${tables.length > 1 ? "s" : ""} ${names.join(", ")}${more}`;
}
