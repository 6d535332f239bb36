// Slow: loads five database libraries.
import { describe, expect, test } from "vitest";
import { open } from "../../operations/schedules/apps.js";
import { postgres, services, sql } from "../../support/index.js";
import { callEverything, pathsIn, withHistory } from "./every-operation.js";
import { libraries } from "./libraries.js";

const ORDER = "INSERT INTO orders VALUES (1)";

/** Every row of every table, as another connection sees them. */
async function contentsOf(database: string, { kind }) {
  const tables = await sql(
    database,
    kind === "sqlite"
      ? "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'sqlite_sequence'"
      : "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'",
  );
  const rowsIn = (name) =>
    kind === "sqlite"
      ? sql(database, `SELECT * FROM ${name}`)
      : all.filter((row) => row.name === name);
  const reads = tables.map(({ name }) => `SELECT '${name}' AS name, t::text AS row FROM ${name} t`);
  const all = kind === "sqlite" ? [] : await sql(database, reads.join(" UNION ALL "));
  const contents = {};
  for (const { name } of tables) {
    contents[name] = (await rowsIn(name)).map((row) => JSON.stringify(row)).sort();
  }
  return contents;
}

const sizesOf = (contents) =>
  Object.entries(contents)
    .map(([name, rows]) => `${name} ${rows.length}`)
    .sort();

async function shop(kind, start = withHistory) {
  const database = await kind.create();
  const beat = await start(database);
  await sql(database, "CREATE TABLE orders (id integer)");
  return { database, beat };
}

const references = new Map();

/** What the story gives with no library and no transaction. */
async function referenceFor(kind) {
  if (!references.has(kind)) {
    const { database, beat } = await shop(kind);
    await sql(database, ORDER);
    const answers = await callEverything(beat);
    const { tenant, within, as, ...operations } = beat.as("anyone");
    expect([...new Set(answers.map(([path]) => path))].sort()).toEqual(pathsIn(operations).sort());
    references.set(kind, { answers, sizes: sizesOf(await contentsOf(database, kind)) });
  }
  return references.get(kind);
}

describe.each(libraries)("$name on $kind.name", ({ kind, adapt, transact, send, ...library }) => {
  test("every operation answers as it does outside, and commits or rolls back with the caller", async () => {
    const reference = await referenceFor(kind);
    const { database, beat } = await shop(kind);
    const db = library.open(database);
    const story = async (tx) => {
      await send(tx, ORDER);
      return callEverything(beat.within(adapt(tx)));
    };
    const before = await contentsOf(database, kind);
    const undone = transact(db, async (tx) => {
      expect(await story(tx)).toEqual(reference.answers);
      throw new Error("undo");
    });
    expect(await undone.catch((error) => error.message === "undo" || Promise.reject(error))).toBe(
      true,
    );
    expect(await contentsOf(database, kind)).toEqual(before);

    await transact(db, story);
    expect(sizesOf(await contentsOf(database, kind))).toEqual(reference.sizes);
  });

  test("a refusal undoes only itself, also among calls that are made at once", async () => {
    const { database, beat } = await shop(kind, open);
    const named = (...names) => names.map((name) => ({ name, task: "work", every: "1d" }));
    await beat.schedules.createMany(named("taken"));
    await transact(library.open(database), async (tx) => {
      const outcomes = await Promise.allSettled(
        [named("a"), named("b", "taken"), named("c")].map(async (list) =>
          beat.within(adapt(tx)).schedules.createMany(list),
        ),
      );
      expect(outcomes.map(({ reason }) => reason?.code)).toEqual([
        undefined,
        "already_exists",
        undefined,
      ]);
    });
    const { items } = await beat.schedules.list({ task: "work" });
    expect(items.map(({ name }) => name)).toEqual(["a", "c", "taken"]);
  });

  test("an error of the database keeps its code, and what is no adapted transaction is refused", async () => {
    const { database, beat } = await shop(kind, open);
    const db = library.open(database);
    await sql(database, "CREATE UNIQUE INDEX one_each ON tidebeat_active_runs (task)");
    await beat.enqueue("work");
    await expect(
      transact(db, (tx) => beat.within(adapt(tx)).enqueue("work")),
    ).rejects.toMatchObject({
      code: kind.kind === "sqlite" ? "SQLITE_CONSTRAINT_UNIQUE" : "23505",
      message: expect.stringMatching(/unique constraint/i),
    });
    for (const wrong of [db, undefined])
      expect(() => adapt(wrong)).toThrow(/^transaction: is not one; pass what/);
    await transact(db, async (tx) => {
      expect(() => beat.within(tx)).toThrow(/tidebeat\/adapters/);
    });
  });
});

test.skipIf(!services.postgres)(
  "a function written by hand over postgres.js can enqueue many",
  async () => {
    const { database, beat } = await shop(postgres, open);
    const runs = [1, 2].map((n) => ({ task: "work", input: { n }, priority: n, delay: `${n}h` }));
    const db = libraries.find(({ name }) => name === "postgres.js").open(database, {});
    await db.begin((tx) =>
      beat.within((text, values) => tx.unsafe(text, values)).enqueueMany(runs),
    );
    expect((await beat.runs.list()).items.map(({ input }) => input.n)).toEqual([2, 1]);
  },
);
