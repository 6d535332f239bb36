/** Finds a scheduler's tables in a database: on its search path, and in each tenant's schema. */
import { quote, TidebeatError } from "../../../../core/errors/tidebeat-error.js";
import {
  type ForeignDatabase,
  type ForeignRow,
  quoteName,
} from "../../../foreign-db/foreign-database.js";
import { BEAT_TIMING_KINDS, DJANGO_CELERY_BEAT, type TableLayout } from "./table-layouts.js";

/** One set of a scheduler's tables. */
export interface Place {
  layout: TableLayout;
  /** The tenant in whose schema they are; null for the shared ones. */
  tenant: string | null;
  /** By their names within the schema. */
  tables: Map<string, BeatTable>;
}

export interface BeatTable {
  /** As a statement names it. */
  name: string;
  /** SQL for a row `t`: a text that changes whenever the row does, and the row's size. */
  version: string;
  bytes: string;
}

const LIST_TABLES = {
  postgres: (names: string) => `
    SELECT c.relname AS name, n.nspname AS place, c.relkind AS kind,
      pg_table_is_visible(c.oid) AS visible
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'f') AND c.relname IN (${names})
    ORDER BY 2`,
  mysql: (names: string) => `
    SELECT table_name AS name, NULL AS place, 't' AS visible, GROUP_CONCAT(column_name) AS fields
    FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN (${names})
    GROUP BY table_name`,
  sqlite: (names: string) => `
    SELECT m.name, NULL AS place, 't' AS visible, group_concat(c.name) AS fields
    FROM sqlite_master m, pragma_table_info(m.name) c
    WHERE m.type = 'table' AND m.name IN (${names}) GROUP BY m.name`,
};

/** sqlalchemy-celery-beat's default, which is on nobody's search path. */
const OWN_SCHEMA = "celery_schema";

const tablesOf = (layout: TableLayout) => [layout.tasks, ...BEAT_TIMING_KINDS.map(layout.timings)];

export interface Catalog {
  layout: TableLayout;
  places: Place[];
  warnings: string[];
}

/** One catalog for each of the layouts that the database has; at least one. */
export async function findCatalogs(
  database: ForeignDatabase,
  layouts: readonly TableLayout[],
  tenants: Pick<ReadonlySet<string>, "has"> | undefined,
): Promise<[Catalog, ...Catalog[]]> {
  const names = layouts.flatMap(tablesOf).map((name) => `'${name}'`);
  const found = await database.query(LIST_TABLES[database.dialect](names.join(", ")));
  const bySchema = new Map<string | null | undefined, ForeignRow[]>();
  for (const row of found) bySchema.set(row.place, [...(bySchema.get(row.place) ?? []), row]);

  const [first, ...others] = layouts.flatMap((layout): Catalog[] => {
    const copies = found.filter(({ name }) => name === layout.tasks);
    const shared =
      copies.find(({ visible }) => visible === "t") ??
      copies.find(({ place }) => place === OWN_SCHEMA && layout.name === "sqlalchemy-celery-beat");
    const isTenants = (copy: ForeignRow) =>
      layout === DJANGO_CELERY_BEAT && copy !== shared && tenants?.has(copy.place ?? "");
    const places = [...(shared ? [shared] : []), ...copies.filter(isTenants)].map((copy) => {
      const own = bySchema.get(copy.place)?.filter((t) => tablesOf(layout).includes(t.name ?? ""));
      return {
        layout,
        tenant: copy === shared ? null : (copy.place as string),
        tables: new Map(own?.map((row) => [row.name as string, tableOf(database.dialect, row)])),
      };
    });
    const unread = copies.filter((copy) => copy !== shared && !isTenants(copy));
    const mend = "name one with ?schema=NAME in the URL";
    const warnings =
      unread.length > 0 ? [`The same tables in ${schemas(unread)} were not read; ${mend}.`] : [];
    return places.length > 0 ? [{ layout, places, warnings }] : [];
  });
  if (!first) throw noTables(database, layouts, found);
  return [first, ...others];
}

function tableOf(dialect: ForeignDatabase["dialect"], row: ForeignRow): BeatTable {
  if (dialect === "postgres") {
    // `xmin` is the transaction that last wrote the row. A view has none.
    const version = /[rp]/.test(row.kind ?? "") ? "t.xmin::text" : "md5(t::text)";
    const name = `${quoteName(row.place ?? "")}.${row.name}`;
    return { name, version, bytes: "octet_length(t::text)" };
  }
  const columns = (row.fields ?? "").split(",").map((c) => `t.\`${c.replaceAll("`", "``")}\``);
  return {
    name: row.name as string,
    version:
      dialect === "sqlite"
        ? `digest(${columns.join(", ")})`
        : `sha2(concat_ws(',', ${columns.map((c) => `quote(CAST(${c} AS BINARY))`).join(", ")}), 224)`,
    bytes: columns.map((column) => `coalesce(length(${column}), 0)`).join(" + "),
  };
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
