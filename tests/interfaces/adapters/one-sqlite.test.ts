// Slow: loads other copies of SQLite, which `doctor` would then find in every file of the worker.
import { cpSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import Sqlite from "better-sqlite3";
import Libsql from "libsql";
import { expect, test } from "vitest";
import { connect } from "../../../src/index.js";
import { cleanUp, runCli, sqlite, startProcess, tempFolder, until } from "../../support/index.js";

const SECOND_COPY = /second copy of SQLite.*npm ls better-sqlite3/;

async function opened() {
  const database = await sqlite.create();
  const beat = await connect({ database });
  cleanUp(() => beat.close());
  return { database, beat };
}

function closedLater(handle) {
  cleanUp(() => handle.close());
  return handle;
}

/** The same version, as when npm has installed it twice. */
function secondBetterSqlite(file) {
  const require = createRequire(import.meta.url);
  new Sqlite(":memory:").close();
  const addon = Object.keys(require.cache).find((path) => /better.sqlite3.*\.node$/.test(path));
  const nativeBinding = join(tempFolder(), "better-sqlite3", basename(addon));
  cpSync(addon, nativeBinding);
  return new Sqlite(file, { nativeBinding });
}

test.each([
  ["libsql", (file) => new Libsql(file)],
  ["another better-sqlite3", secondBetterSqlite],
])("%s is refused before a statement touches the file, and doctor names it", async (name, open) => {
  const { database, beat } = await opened();
  const handle = closedLater(open(database));
  const sent = [];
  const inside = beat.within((text, values) => sent.push(text) && handle.prepare(text).all(values));
  await expect(inside.enqueue("work")).rejects.toThrow(SECOND_COPY);
  await expect(inside.runs.list()).rejects.toMatchObject({ code: "invalid", field: "transaction" });
  expect(sent.filter((text) => !text.startsWith("PRAGMA"))).toEqual([]);
  expect(() => beat.within(handle)).toThrow(SECOND_COPY);
  expect((await beat.runs.list()).items).toEqual([]);
  expect((await beat.doctor()).checks).toContainEqual(
    expect.objectContaining({
      name: "database",
      status: "warning",
      message: expect.stringContaining(name),
    }),
  );
});

test("the command's doctor warns of such a driver among the project's dependencies", async () => {
  const { database } = await opened();
  const checkWith = async (dependencies) => {
    const cwd = tempFolder({ "package.json": JSON.stringify({ dependencies }) });
    const { stdout } = await runCli(["doctor", "--json", "--db", database], { cwd });
    return JSON.parse(stdout).checks.find(({ name }) => name === "database");
  };
  expect(await checkWith({ "better-sqlite3": "12" })).toMatchObject({ status: "ok" });
  expect(await checkWith({ "@libsql/client": "0.15" })).toMatchObject({
    status: "warning",
    message: expect.stringMatching(/@libsql\/client.*never open/),
  });
});

test("after a plain BEGIN, a write waits for another process's lock", async () => {
  const { database, beat } = await opened();
  const driver = createRequire(import.meta.url).resolve("better-sqlite3");
  const hold = `const db = new (require(process.argv[1]))(process.argv[2]);
    db.exec("BEGIN IMMEDIATE; CREATE TABLE orders (id)");
    console.log("locked");
    setTimeout(() => db.exec("COMMIT"), 500);`;
  const other = startProcess(process.execPath, ["-e", hold, driver, database]);
  await until(() => other.output.includes("locked"));
  const handle = closedLater(new Sqlite(database, { timeout: 60_000 }));
  handle.transaction(() => void beat.within(handle).enqueueMany([{ task: "work" }]))();
  expect((await beat.runs.list()).items).toHaveLength(1);
});
