// Slow: Django's rows are together larger than the heap of the process that reads them.
import { beforeAll, describe, expect, test } from "vitest";
import { runCli, sql, sqlite, startCli } from "../../support/index.js";
import { dumpOf, fileOf, sqliteOf } from "./sources.js";

const [ROWS, CHARACTERS] = [80, 1_000_000];
const env = { NODE_OPTIONS: "--max-old-space-size=80" };
const TASKS = "django_celery_beat_periodictask";

describe("rows that do not fit the heap together", { timeout: 120_000 }, () => {
  let django: string;
  beforeAll(() => {
    django = sqliteOf(`
      CREATE TABLE django_celery_beat_intervalschedule AS SELECT 1 AS id, 1 AS every, 'days' AS period;
      CREATE TABLE ${TASKS}s (ident, last_update);
      CREATE TABLE ${TASKS} (id INTEGER PRIMARY KEY, name, task, args, enabled, interval_id);
      INSERT INTO ${TASKS} WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${ROWS})
      SELECT i, 'row-' || i, 'big', json_array(hex(zeroblob(${CHARACTERS / 2}))), 1, 1 FROM n`);
  });
  const countWith = async (database, length) => {
    const where = `task = 'big' AND status = 'active' AND octet_length(args) = ${length}`;
    return Number(
      (await sql(database, `SELECT count(*) AS n FROM tidebeat_schedules WHERE ${where}`))[0].n,
    );
  };

  test("are imported", async () => {
    const database = await sqlite.create();
    const { code, output } = await runCli(["import", django, "--db", database], { env });
    expect(code, output).toBe(0);
    expect(await countWith(database, CHARACTERS + 4)).toBe(ROWS);
  });

  test("are followed", async () => {
    const database = await sqlite.create();
    const flags = ["--only", "scheduler", "--db", database];
    const node = startCli(["start", "--follow", django, ...flags], { env });
    await node.waitFor("started", { timeout: 100_000 });
    expect(await countWith(database, CHARACTERS + 4)).toBe(ROWS);
  });

  const rowsOf = (count) => {
    const args = JSON.stringify(["x".repeat(CHARACTERS)]);
    const row = (_, n) => ({
      name: `row-${n}`,
      task: "big",
      args,
      interval: { every: 1, period: "days" },
    });
    return dumpOf(Array.from({ length: count }, row));
  };

  test("are refused as a file, with the mend", async () => {
    const file = fileOf(rowsOf(ROWS));
    const { code, stderr } = await runCli(["import", file, "--db", await sqlite.create()], { env });
    expect([code, stderr]).toEqual([2, expect.stringContaining("import from the database itself")]);
  });

  test("are no obstacle in a dump where most are other apps'", async () => {
    const order = JSON.stringify({ model: "shop.order", fields: { note: "y".repeat(10_000) } });
    const file = fileOf(`[${`${order},`.repeat(6_000)}${rowsOf(20).slice(1)}`);
    const database = await sqlite.create();
    const { code, output } = await runCli(["import", file, "--db", database], { env });
    expect(code, output).toBe(0);
    expect(await countWith(database, CHARACTERS + 4)).toBe(20);
  });
});
