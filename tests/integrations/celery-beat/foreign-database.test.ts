import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { parseForeignAddress } from "../../../src/integrations/foreign-db/foreign-address.js";
import { openForeignDatabase } from "../../../src/integrations/foreign-db/foreign-database.js";
import { cleanUp, startProxy, tempFolder } from "../../support/index.js";
import { djangoDatabases } from "./django.js";

function open(url, options = {}) {
  const database = openForeignDatabase(url, options);
  cleanUp(() => database.close());
  return database;
}

describe.each(djangoDatabases)("someone else's database, on $name", ({ name, create }) => {
  async function seeded() {
    const url = await create();
    if (name === "SQLite") writeFileSync(url, "");
    const owner = open(url, { writable: true });
    await owner.query("CREATE TABLE notes (id bigint, body text)");
    await owner.query("INSERT INTO notes VALUES (9007199254740993, ?)", ["it's ? \\ 😀"]);
    return { url, owner };
  }

  test("values arrive as text, digit for digit", async () => {
    const { url } = await seeded();
    expect(await open(url).query("SELECT id, body, NULL AS nothing_here FROM notes")).toEqual([
      { id: "9007199254740993", body: "it's ? \\ 😀", nothing_here: null },
    ]);
  });

  test("refuses a write unless opened for one", async () => {
    const { url, owner } = await seeded();
    await expect(open(url).query("DELETE FROM notes")).rejects.toThrow(/read.?only/i);
    expect(await owner.query("SELECT id FROM notes")).toHaveLength(1);
  });

  test("a transaction that fails leaves nothing behind", async () => {
    const { owner } = await seeded();
    const failing = owner.transaction(async (query) => {
      await query("DELETE FROM notes");
      await query("SELECT * FROM absent");
    });
    await expect(failing).rejects.toMatchObject({ code: "unavailable" });
    expect(await owner.query("SELECT id FROM notes")).toHaveLength(1);
  });

  test("gives up on a silent or locked database at its deadline, and works again after", async () => {
    const { url } = await seeded();
    let [address, block, restore] = [url, () => {}, () => {}];
    if (name === "SQLite") {
      const other = new Sqlite(url);
      [block, restore] = [() => other.exec("BEGIN EXCLUSIVE"), () => other.close()];
    } else {
      const proxy = await startProxy(url);
      [address, block, restore] = [proxy.url, () => proxy.hang(), () => proxy.restore()];
    }
    const database = open(address, { timeoutMs: 400 });
    const read = () => database.query("SELECT id FROM notes");
    await expect.poll(read).toHaveLength(1);
    await block();
    await expect(read()).rejects.toMatchObject({ code: "timeout" });
    await restore();
    await expect.poll(read).toHaveLength(1);
  });

  if (name !== "SQLite")
    test("an error never shows the password", async () => {
      const proxy = await startProxy(await create());
      await proxy.refuse();
      const url = new URL(proxy.url);
      url.password = "hunter2";
      const error = await open(url.href)
        .query("SELECT 1")
        .catch((thrown) => thrown);
      expect(error.code).toBe("unavailable");
      expect(error.message).not.toContain("hunter2");
    });
});

test("a missing SQLite file is reported, not created", async () => {
  const path = join(tempFolder(), "db.sqlite3");
  await expect(open(path, { writable: true }).query("SELECT 1")).rejects.toThrow("no file");
  expect(existsSync(path)).toBe(false);
});

test("URLs are read as Python projects write them", () => {
  const read = (url) => parseForeignAddress(url, "source");
  expect(read("postgresql+psycopg2://app@localhost/shop").dialect).toBe("postgres");
  expect(read("mysql+pymysql://app@localhost/shop").dialect).toBe("mysql");
  expect(read("sqlite:///db.sqlite3")).toMatchObject({ path: join(process.cwd(), "db.sqlite3") });
  expect(read("sqlite:////srv/db.sqlite3")).toMatchObject({ path: "/srv/db.sqlite3" });
  expect(() => read("oracle://app:secret@localhost/shop")).toThrow('"oracle://app:***@localhost');
});
