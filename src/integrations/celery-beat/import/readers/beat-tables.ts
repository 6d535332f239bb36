/** Reads a scheduler's tables in pages, each a snapshot of its own and within a budget of bytes. */
import { invalid } from "../../../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../../../core/model/limits.js";
import { inBatches } from "../../../../core/store/sql/batches.js";
import type { ForeignDatabase, ForeignQuery } from "../../../foreign-db/foreign-database.js";
import { type BeatEntry, type BeatSource, type DjangoTenants, readEach } from "../beat-entry.js";
import { type BeatTable, type Catalog, findCatalogs, type Place } from "./beat-catalog.js";
import { BEAT_TIMING_KINDS, linksOf, readTaskRow, TABLE_LAYOUTS } from "./table-layouts.js";
import {
  findTenantTables,
  readDjangoTenants,
  readLinks,
  type TenantLink,
} from "./tenant-tables.js";

const ROWS_PER_PAGE = 2_000;
/** Arguments, keyword arguments and headers at their limit, with every byte escaped. */
const MOST_ROW_BYTES = 7 * LIMITS.jsonBytes;

export interface Tenancy {
  tenants: DjangoTenants | undefined;
  links: ReadonlyMap<string, TenantLink>;
}

/** A periodic task's row. It gives one entry, or one refusal. */
export interface TaskRow extends Pick<BeatSource, "entries" | "refused"> {
  id: string;
  /** The row that holds its timing. */
  timing: { table: string; id: string } | undefined;
}

/** Ids repeat from one tenant's tables to the next, so a key names the tenant too. */
const rowKey = ({ tenant }: Pick<Place, "tenant">, id: string) =>
  tenant === null ? id : `${id}@${tenant}`;

export function splitRowKey(key: string): { id: string; tenant: string | null } {
  const at = key.indexOf("@");
  return at < 0 ? { id: key, tenant: null } : { id: key.slice(0, at), tenant: key.slice(at + 1) };
}

/** The first page has no rows, and tells what holds for the whole source. */
export async function* readDatabase(database: ForeignDatabase): AsyncGenerator<BeatSource> {
  const { tables, warnings } = await findTenantTables(database);
  const tenants = tables && (await readDjangoTenants(database, tables));
  const tenancy = { tenants, links: tables ? await readLinks(database, tables) : new Map() };
  const catalogs = await findCatalogs(database, TABLE_LAYOUTS, tenants);
  const used: Catalog[] = [];
  for (const catalog of catalogs) if (await hasRows(database, catalog)) used.push(catalog);
  const [{ layout, places, warnings: unread } = catalogs[0], ...others] = used;
  warnings.push(
    ...unread,
    ...others.map((o) => `The database also has tables of ${o.layout.name}, which were not read.`),
  );
  const blank = { layout: layout.name, wallTimes: layout.wallTimes ?? false, siteTenants: tenants };
  yield { ...blank, entries: [], refused: [], warnings };
  for (const place of places) {
    for await (const rows of readRows(database, place, tenancy)) {
      const [entries, refused] = [rows.flatMap((r) => r.entries), rows.flatMap((r) => r.refused)];
      yield { ...blank, entries, refused, warnings: [] };
    }
  }
}

async function hasRows(database: ForeignDatabase, { layout, places }: Catalog): Promise<boolean> {
  for (const { tables } of places) {
    const found = await database.query(`SELECT 1 FROM ${tables.get(layout.tasks)?.name} LIMIT 1`);
    if (found.length > 0) return true;
  }
  return false;
}

/** The rows with these ids, or else all, in the order of their ids. */
export async function* readRows(
  database: ForeignDatabase,
  place: Place,
  tenancy: Tenancy,
  ids?: readonly string[],
): AsyncGenerator<TaskRow[]> {
  const tasks = place.tables.get(place.layout.tasks) as BeatTable;
  for (const some of ids ? inBatches(ids, () => 0, { rows: ROWS_PER_PAGE }) : [undefined]) {
    const measured = await database.query(
      `SELECT id, substr(name, 1, 1000) AS name, ${tasks.bytes} AS bytes FROM ${tasks.name} t
       ${some ? `WHERE ${among(some)}` : ""} ORDER BY id`,
    );
    const sizes = measured.map((row) => ({ id: row.id as string, bytes: Number(row.bytes) }));
    yield measured
      .filter((row) => Number(row.bytes) > MOST_ROW_BYTES)
      .map((r) => tooLarge(place, r));
    const fitting = sizes.filter(({ bytes }) => bytes <= MOST_ROW_BYTES);
    for (const page of inBatches(fitting, ({ bytes }) => bytes, { rows: ROWS_PER_PAGE })) {
      const wanted = page.map(({ id }) => id);
      yield await database.transaction((query) => readPage(query, place, tenancy, wanted));
    }
  }
}

function among(ids: readonly string[]): string {
  const odd = ids.find((id) => !/^-?\d+$/.test(id));
  if (odd !== undefined) throw invalid("source", "its tables have an id that is not a number");
  return `id IN (${ids.join(", ")})`;
}

function tooLarge(place: Place, row: Record<string, string | null>): TaskRow {
  const id = row.id as string;
  const cause = `the row has ${row.bytes} bytes, and arguments may have ${LIMITS.jsonBytes}; pass a reference to the data instead`;
  const refusal = { key: rowKey(place, id), name: row.name || `row ${id}`, cause };
  return { id, timing: undefined, entries: [], refused: [refusal] };
}

async function readPage(query: ForeignQuery, place: Place, tenancy: Tenancy, ids: string[]) {
  const { layout, tables } = place;
  const tasks = tables.get(layout.tasks)?.name;
  const rows = await query(`SELECT * FROM ${tasks} WHERE ${among(ids)} ORDER BY id`);
  const links = rows.flatMap((row) => linksOf(row).slice(0, 1));
  const timings = new Map<string, (typeof rows)[number]>();
  for (const kind of BEAT_TIMING_KINDS) {
    const table = tables.get(layout.timings(kind));
    const used = links.filter((link) => link.kind === kind && /^-?\d+$/.test(link.id));
    if (!table || used.length === 0) continue;
    const where = among([...new Set(used.map(({ id }) => id))]);
    for (const row of await query(`SELECT * FROM ${table.name} WHERE ${where}`)) {
      timings.set(`${kind} ${row.id}`, row);
    }
  }
  return rows.map((row): TaskRow => {
    const id = row.id as string;
    const [link] = linksOf(row);
    const read = () => withTenant(readTaskRow(row, timings), place, id, tenancy);
    const { entries, refused } = readEach(layout.name, [row], () => row.name || `row ${id}`, read);
    return {
      id,
      timing: link && { table: layout.timings(link.kind), id: link.id },
      entries,
      refused: refused.map((refusal) => ({ ...refusal, key: rowKey(place, id) })),
    };
  });
}

function withTenant(entry: BeatEntry, place: Place, id: string, tenancy: Tenancy): BeatEntry {
  if (place.tenant !== null) return { ...entry, key: rowKey(place, id), foundIn: place.tenant };
  const link = tenancy.links.get(id);
  if (!link) return entry;
  const linked = { ...entry, linkedTo: link.tenant };
  const timezone = link.useTenantTimezone && tenancy.tenants?.get(link.tenant)?.timezone;
  // Django moves the crontab to the tenant's new zone only when the link is next saved.
  if (timezone && entry.timing.kind === "crontab") linked.timing = { ...entry.timing, timezone };
  return linked;
}
