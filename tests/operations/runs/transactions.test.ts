import Sqlite from "better-sqlite3";
import { sql as drizzleSql } from "drizzle-orm";
import { drizzle as drizzleSqlite } from "drizzle-orm/better-sqlite3";
import { drizzle } from "drizzle-orm/node-postgres";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { cleanUp, postgres, services, sql, sqlite } from "../../support/index.js";
import { noop, open, startWorker } from "./apps.js";

const ORDER = "INSERT INTO orders VALUES (1)";

function poolOf(connectionString) {
  const pool = new pg.Pool({ connectionString });
  cleanUp(() => pool.end());
  return pool;
}

function handleOf(file) {
  const handle = new Sqlite(file);
  cleanUp(() => handle.close());
  return handle;
}

async function between(send, work) {
  await send("BEGIN");
  await send(ORDER);
  await work().then(
    () => send("COMMIT"),
    async (error) => {
      await send("ROLLBACK");
      throw error;
    },
  );
}

/** Each stores an order and calls `work` with what `within` takes, all in one transaction. */
const callers = [
  [
    "a pg client",
    postgres,
    async (url, work) => {
      const client = await poolOf(url).connect();
      await between(
        (text) => client.query(text),
        () => work(client),
      ).finally(() => client.release());
    },
  ],
  [
    "Drizzle on PostgreSQL",
    postgres,
    (url, work) =>
      drizzle(poolOf(url)).transaction(async (tx) => {
        await tx.execute(ORDER);
        await work((text, params) => {
          const parts = text
            .split(/\$(\d+)/)
            .map((part, n) =>
              n % 2 ? drizzleSql.param(params[Number(part) - 1]) : drizzleSql.raw(part),
            );
          return tx.execute(drizzleSql.join(parts));
        });
      }),
  ],
  [
    "a better-sqlite3 handle",
    sqlite,
    (file, work) => {
      const handle = handleOf(file);
      return between(
        (text) => handle.exec(text),
        () => work(handle),
      );
    },
  ],
  [
    "a function on SQLite",
    sqlite,
    (file, work) => {
      const handle = handleOf(file);
      const query = async (text, params = []) => {
        const statement = handle.prepare(text);
        return statement.reader ? statement.all(params) : statement.run(params) && [];
      };
      return between(query, () => work(query));
    },
  ],
].filter(([, database]) => database === sqlite || services.postgres);

async function shop({ create }) {
  const database = await create();
  const beat = await open(database, { tasks: [noop] });
  await sql(database, "CREATE TABLE orders (id integer)");
  const counts = async () => ({
    orders: (await sql(database, "SELECT id FROM orders")).length,
    runs: (await beat.runs.list()).items.length,
    schedules: (await beat.schedules.list()).items.length,
  });
  return { database, beat, counts };
}

describe.each(callers)("inside the transaction of %s", (_name, kind, transact) => {
  test("runs and schedules are rolled back, or committed, with the caller's own rows", async () => {
    const { database, beat, counts } = await shop(kind);
    const work = async (transaction) => {
      const inside = beat.within(transaction);
      const [run] = await Promise.all([
        inside.enqueue(noop, { text: "$1 ? '" }),
        inside.enqueue(noop, {}, { key: "order-1" }),
        inside.schedules.create({ name: "remind", task: "noop", every: "1d" }),
      ]);
      await inside.schedules.pause("remind");
      expect((await inside.runs.get(run.id)).input).toEqual({ text: "$1 ? '" });
      expect(await counts()).toEqual({ orders: 0, runs: 0, schedules: 0 });
    };
    const abandoned = transact(database, (tx) =>
      work(tx).then(() => Promise.reject(new Error("undo"))),
    );
    await expect(abandoned).rejects.toThrow("undo");
    await transact(database, work);
    expect(await counts()).toEqual({ orders: 1, runs: 2, schedules: 1 });
  });

  test("a refusal leaves the transaction usable, and a sleeping worker hears of the commit", async () => {
    const { database, beat, counts } = await shop(kind);
    await beat.schedules.create({ name: "taken", task: "noop", every: "1d" });
    await startWorker(database, { tasks: [noop], maxInterval: "1h" });
    let run: unknown;
    await transact(database, async (transaction) => {
      const inside = beat.within(transaction);
      const both = ["free", "taken"].map((name) => ({ name, task: "noop", every: "1d" }));
      await expect(async () => inside.schedules.createMany(both)).rejects.toMatchObject({
        code: "already_exists",
      });
      run = await inside.enqueue(noop);
    });
    expect((await beat.runs.wait(run)).state).toBe("succeeded");
    expect(await counts()).toEqual({ orders: 1, runs: 1, schedules: 1 });
  });
});

test("in Drizzle's synchronous SQLite transaction, a refused enqueue rolls all of it back", async () => {
  const { database, beat, counts } = await shop(sqlite);
  const db = drizzleSqlite(handleOf(database));
  const order = (options) =>
    db.transaction((tx) => {
      tx.run(ORDER);
      beat.within(db.$client).enqueue(noop);
      beat.within(db.$client).enqueue(noop, {}, options);
    });
  expect(() => order({ delay: "soon" })).toThrow(/delay: "soon"/);
  order({ delay: "1h" });
  expect(await counts()).toEqual({ orders: 1, runs: 2, schedules: 0 });
});

test.skipIf(!services.postgres)(
  "a pool, or a client outside a transaction, is refused",
  async () => {
    const { database, beat, counts } = await shop(postgres);
    const pool = poolOf(database);
    expect(() => beat.within(pool)).toThrow(/a pool has no transaction/);
    const outside = beat.within((text, params) => pool.query(text, params));
    await expect(outside.enqueue(noop)).rejects.toThrow(/send BEGIN first/);
    expect((await counts()).runs).toBe(0);
  },
);
