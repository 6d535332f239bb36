import type { BulkResult } from "../../../core/model/bulk.js";
import type { Page } from "../../../core/model/fields.js";
import { LIMITS } from "../../../core/model/limits.js";
import { counted } from "../../../core/model/text.js";
import { type FlagValues, numberFlag, textFlag, toggle } from "../flags/flag.js";
import { jsonLine, type Output } from "../output.js";
import { Table, type TableColumns, table } from "./table.js";

export const PAGING_FLAGS = {
  all: toggle("print every page"),
  limit: numberFlag("how many to print, up to 1,000 (default: 100)"),
  cursor: textFlag("<cursor>", "go on from where an earlier list ended"),
};

export interface Listing<Item> {
  noun: string;
  columns: TableColumns<Item>;
}

/** Prints a page, or with `--all` each page as it comes, at the pace of whoever reads. */
export async function printPages<Item, Flags extends FlagValues<typeof PAGING_FLAGS>>(
  out: Output,
  { noun, columns }: Listing<Item>,
  { all, ...filter }: Flags,
  list: (filter: Omit<Flags, "all">) => Promise<Page<Item>>,
): Promise<void> {
  const rows = new Table(columns);
  const limit = filter.limit ?? (all ? LIMITS.pageSize : undefined);
  let page = await list({ ...filter, limit });
  if (page.items.length === 0) return printList(out, { noun, columns }, []);
  if (out.json) out.print(["["]);
  for (;;) {
    const { items, cursor } = page;
    const following = all && cursor !== null ? await list({ ...filter, limit, cursor }) : undefined;
    const more = following !== undefined && following.items.length > 0;
    const comma = (position: number) => (more || position < items.length - 1 ? "," : "");
    out.print(out.json ? items.map((item, at) => jsonLine(item) + comma(at)) : rows.lines(items));
    if (!more || !(await out.isRead())) break;
    page = following;
  }
  if (out.json) out.print(["]"]);
  if (!all && page.cursor !== null) {
    out.note(`There are more ${noun}s: add --all, or --cursor ${page.cursor}`);
  }
}

export function printList<Item>(
  out: Output,
  { noun, columns }: Listing<Item>,
  items: readonly Item[],
): void {
  if (items.length === 0 && !out.json) out.note(`No ${noun}s.`);
  else out.show(items, () => table(columns, items));
}

/** `verbs` are the action to come and the action done: ["pause", "Paused"]. */
export function printBulk<Item>(
  out: Output,
  { noun, columns }: Listing<Item>,
  [verb, done]: readonly [string, string],
  result: BulkResult<Item>,
): void {
  const { count, sample, dryRun } = result;
  out.show(result, () => [
    ...(sample.length > 0 ? table(columns, sample) : []),
    ...(count > sample.length ? [`… and ${count - sample.length} more`] : []),
    dryRun
      ? `Would ${verb} ${counted(count, noun)}. Nothing was changed.`
      : `${done} ${counted(count, noun)}.`,
  ]);
}
