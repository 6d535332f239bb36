import { setImmediate as nextTurn } from "node:timers/promises";
import { jsonTextOf } from "../../../core/model/json.js";
import type { Run } from "../../../core/model/run.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import { readInTurn } from "../../http/turns.js";
import { page } from "../view.js";
import { runFilters, runMatchOf } from "./filters.js";

const PLAIN = [
  "id",
  "task",
  "state",
  "tenant",
  "schedule",
  "queue",
  "attempt",
  "reason",
  "scheduledFor",
  "createdAt",
  "startedAt",
  "finishedAt",
] as (keyof Run)[];

const JSON_COLUMNS = ["input", "args", "result"] as const;

/** Without it, Excel reads the file in the computer's own code page. */
const BYTE_ORDER_MARK = "\ufeff";

function cell(value: unknown): string {
  const text = value instanceof Date ? value.toISOString() : String(value ?? "");
  // A spreadsheet would run these as formulas. The apostrophe makes them text.
  const formula = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) && !/^-\d+(\.\d+)?$/.test(text);
  const safe = formula ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

const line = (values: unknown[]) => `${values.map(cell).join(",")}\r\n`;

function lineOf(run: Run): string {
  // Reading the value itself would parse it.
  const json = JSON_COLUMNS.map((key) => jsonTextOf(run, key).replace(/^null$/, ""));
  return line([...PLAIN.map((key) => run[key]), ...json, run.error?.message]);
}

/** Every run that matches, read a page at a time as the browser takes it. */
export const exportRuns = page(async (view, c) => {
  const match = runMatchOf(runFilters(view, c, "all").values, view.zone, view.now);
  // A page waits for a slow browser as bytes, which are outside the heap.
  const read = async (after?: string) => {
    const filter = { ...match, cursor: after, limit: 500, examine: EXAMINED_PER_PAGE };
    const { items, cursor } = await view.beat.runs.list(filter);
    return { bytes: Buffer.concat(items.map((run) => Buffer.from(lineOf(run)))), cursor };
  };
  // A bad filter is refused before the first byte.
  let found = await read();
  const body = new ReadableStream({
    start: (stream) =>
      stream.enqueue(Buffer.from(BYTE_ORDER_MARK + line([...PLAIN, ...JSON_COLUMNS, "error"]))),
    async pull(stream) {
      const { bytes, cursor } = found;
      stream.enqueue(bytes);
      if (cursor === null) return stream.close();
      // SQLite is synchronous, so yield between pages to let the node's loops run.
      await nextTurn();
      found = await readInTurn(() => read(cursor));
    },
  });
  return c.body(body, 200, {
    "content-type": "text/csv; charset=utf-8",
    "content-disposition": 'attachment; filename="runs.csv"',
  });
});
