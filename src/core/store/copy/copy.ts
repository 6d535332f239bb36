// Copies a whole installation into an empty database, of either kind.
//
// 1. The source is read in one snapshot, and must have no live node.
// 2. In one transaction, the target gets tables of the source's format, their rows with the ids that
//    they had, and then the migrations that the source lacks.
// 3. That is committed only if the counts agree, and nobody has written to the source meanwhile.
//
// So however the process ends, the target has all or nothing, and the source is as it was.
import { TidebeatError } from "../../errors/tidebeat-error.js";
import { counted } from "../../model/text.js";
import type { Database, HeldConnection } from "../sql/database.js";
import {
  countRows,
  readCatalogue,
  readIndexes,
  readLastId,
  type StoredTable,
  writeLastId,
} from "./catalogue.js";
import { copyRows, type RowRoute } from "./rows.js";
import {
  BEGIN_SNAPSHOT,
  formatToCopy,
  readWriteMark,
  refuseLaterWrites,
  refuseLiveNodes,
} from "./source-database.js";
import { type CopyTarget, finishTarget, LEDGER, prepareTarget } from "./target-database.js";

export interface CopyReport {
  from: string;
  to: string;
  /** By table. */
  rows: Record<string, number>;
  /** The source's tables and columns that are named like Tidebeat's, and that no migration made. */
  leftOut: string[];
}

export type CopyProgress = (progress: { done: number; total: number }) => void;

/** `useTarget` opens the target. That creates an SQLite file, so it waits for the source's checks. */
export function copyDatabase(
  from: Database,
  useTarget: (use: (to: CopyTarget) => Promise<CopyReport>) => Promise<CopyReport>,
  onProgress: CopyProgress,
): Promise<CopyReport> {
  return from.hold(async (source) => {
    await source.script(BEGIN_SNAPSHOT[from.kind]);
    const format = formatToCopy(from, await source.appliedMigrations());
    await source.run(() => refuseLiveNodes(from));
    const held = (await source.run(readCatalogue)).filter(({ name }) => name !== LEDGER);
    return useTarget((to) =>
      to.database.hold(async (target) => {
        const made = await prepareTarget(to, target, format);
        const tables = tablesInBoth(made, held, from.kind);
        const mark = await source.run(() => readWriteMark(tables));
        const intoStricter = from.kind === "sqlite" && to.database.kind === "postgres";
        const rows = await copyTables(tables, { source, target, intoStricter }, onProgress);
        await finishTarget(to, target, tables);
        await refuseLaterWrites(from, source, tables, mark);
        await target.script("COMMIT");
        const copied = new Set(tables.flatMap(partsOf));
        const leftOut = held.flatMap((table) =>
          copied.has(table.name) ? partsOf(table).filter((part) => !copied.has(part)) : table.name,
        );
        return { from: from.label, to: to.database.label, rows, leftOut };
      }),
    );
  });
}

const partsOf = ({ name, columns }: StoredTable) => [
  name,
  ...Object.keys(columns).map((column) => `${name}.${column}`),
];

/** The kinds of the columns are PostgreSQL's where there is one, as only it tells times from text. */
function tablesInBoth(made: StoredTable[], held: StoredTable[], sourceKind: Database["kind"]) {
  return made.flatMap((table): StoredTable[] => {
    const original = held.find(({ name }) => name === table.name);
    if (!original) return [];
    const kinds = Object.entries((sourceKind === "postgres" ? original : table).columns);
    const shared = kinds.filter(
      ([column]) => column in table.columns && column in original.columns,
    );
    return [{ ...table, columns: Object.fromEntries(shared) }];
  });
}

async function copyTables(
  tables: readonly StoredTable[],
  route: Omit<RowRoute, "onCopied">,
  onProgress: CopyProgress,
): Promise<Record<string, number>> {
  const { source, target } = route;
  const counts: Record<string, number> = {};
  for (const { name } of tables) counts[name] = await source.run(() => countRows(name));
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  let done = 0;
  const onCopied = (count: number) => {
    done += count;
    if (count > 0) onProgress({ done, total });
  };
  onProgress({ done, total });
  for (const table of tables) {
    await withoutIndexes(table, target, () => copyRows(table, { ...route, onCopied }));
    if (table.serial) {
      const last = await source.run(() => readLastId(table));
      await target.run(() => writeLastId(table, last));
    }
    const arrived = await target.run(() => countRows(table.name));
    if (arrived === counts[table.name]) continue;
    throw new TidebeatError(
      "conflict",
      `${table.name} has ${counted(counts[table.name] ?? 0, "row")} in the source, but ${arrived} in the target; ` +
        "look there for a trigger or a policy that drops rows. Nothing was copied",
    );
  }
  return counts;
}

/** Building an index once is quicker than adding to it row by row. */
async function withoutIndexes(
  table: StoredTable,
  target: HeldConnection,
  fill: () => Promise<void>,
) {
  const indexes = await target.run(() => readIndexes(table));
  for (const { name } of indexes) await target.script(`DROP INDEX ${name}`);
  await fill();
  for (const { definition } of indexes) await target.script(definition);
}
