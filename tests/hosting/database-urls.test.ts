// Slow: starts a PostgreSQL server.
// URLs as Prisma, psql and hosting providers write them.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { connect } from "../../src/index.js";
import { shell } from "../interfaces/cli/terminal.js";
import { cleanUp, postgres, services, sql, startPostgres, tempFolder } from "../support/index.js";
import { fixtureFolder } from "../upgrades/shop.js";

async function open(database: string, config = {}) {
  const beat = await connect({ database, ...config });
  cleanUp(() => beat.close());
  return beat;
}

const asReleased = (database) =>
  sql(database, readFileSync(join(fixtureFolder, "format-5.postgres.sql"), "utf8"));
const withParameter = (url, parameter) => `${url}${url.includes("?") ? "&" : "?"}${parameter}`;

async function schemasIn(database) {
  const found =
    "SELECT schemaname FROM pg_tables WHERE tablename = 'tidebeat_migrations' ORDER BY 1";
  return (await sql(database, found)).map(({ schemaname }) => schemaname);
}

describe("a file: URL with options", () => {
  test("names the file without them, in code and for every command", async () => {
    const { cwd, cli, json } = shell({ env: { TIDEBEAT_DB: "file:./dev.db?connection_limit=1" } });
    await (await open(`file:${cwd}/dev.db?connection_limit=1&socket_timeout=5`)).enqueue("work");
    expect(await json("run list")).toHaveLength(1);
    expect((await cli("doctor")).stdout).toContain("up to date");
    expect(readdirSync(cwd).filter((name) => !name.startsWith("dev.db-"))).toEqual(["dev.db"]);
  });

  test("still leads to a file that an earlier version made under the whole name", async () => {
    const cwd = tempFolder({ "dev.db": "" });
    await (await open(join(cwd, "dev.db?connection_limit=1"))).enqueue("work");
    expect(existsSync(join(cwd, "dev.db?connection_limit=1"))).toBe(true);
    const beat = await open(`file:${cwd}/dev.db?connection_limit=1`);
    expect((await beat.runs.list()).items).toHaveLength(1);
    expect(
      await shell({ cwd }).json("run list --db file:./dev.db?connection_limit=1"),
    ).toHaveLength(1);
  });
});

describe.skipIf(!services.postgres)("?schema= in a URL", () => {
  test("is the schema of a new installation, unless the option names another", async () => {
    const database = await postgres.create();
    const url = withParameter(database, "schema=app&connection_limit=1");
    expect(await shell().ok(["migrate", "--sql", "--db", url])).toContain('search_path = "app"');
    await (await open(url)).enqueue("work");
    expect((await (await open(database, { schema: "app" })).runs.list()).items).toHaveLength(1);
    await open(url, { schema: "jobs" });
    expect(await schemasIn(database)).toEqual(["app", "jobs"]);
  });

  test("keeps the tables that the release made in public, also once they are upgraded", async () => {
    const database = await postgres.create();
    await asReleased(database);
    for (const _ of ["upgrades", "opens again"]) {
      const beat = await open(withParameter(database, "schema=app"));
      expect(await beat.schedules.get("hourly")).not.toBeNull();
    }
    expect(await schemasIn(database)).toEqual(["public"]);
  });

  test("does not share the tables that this version made in public", async () => {
    const database = await postgres.create();
    await (await open(withParameter(database, "schema=public"))).enqueue("work");
    expect((await (await open(withParameter(database, "schema=test"))).runs.list()).items).toEqual(
      [],
    );
    expect(await schemasIn(database)).toEqual(["public", "test"]);
  });

  test("is refused when it is no plain name", async () => {
    const database = await postgres.create();
    await expect(open(withParameter(database, 'schema=a"b'))).rejects.toThrow(
      /schema "a\\"b" is not a plain name/,
    );
    expect(await schemasIn(database)).toEqual([]);
  });
});

test.each([
  "me:secret@127.0.0.1:1,127.0.0.1:2/app",
  "me:secret@localhost,localhost/app",
  "/app?host=localhost,localhost",
])("several hosts are refused with the mend: %s", async (rest) => {
  const error = await open(`postgres://${rest}`).catch((refusal) => refusal);
  expect(error).toMatchObject({ code: "invalid", field: "database" });
  expect(error.message).toMatch(/several hosts.*one address that leads to the primary/);
  expect(error.message).not.toContain("secret");
});

describe.skipIf(!services.postgresBin)("a hosted server", () => {
  test("with a self-signed certificate gets an error with mends, and each of them works", async () => {
    const { url, certificate } = await startPostgres({ tls: true });
    for (const mode of ["require", "prefer"]) {
      await expect(open(`${url}?sslmode=${mode}`)).rejects.toThrow(
        /self.signed.*sslrootcert=FILE.*sslmode=require&uselibpqcompat=true/,
      );
    }
    const trusted = `?sslmode=require&sslrootcert=${certificate}`;
    await expect(open(url + trusted)).rejects.toThrow(/host name that the certificate lists/);
    await (await open(url.replace("127.0.0.1", "localhost") + trusted)).enqueue("work");
    expect(
      (await (await open(`${url}?sslmode=require&uselibpqcompat=true`)).runs.list()).items,
    ).toHaveLength(1);
  });

  test("with Supabase's default grants gives its web roles no new table, and doctor names the old", async () => {
    const { url } = await startPostgres();
    await expect(open(`${url}?sslmode=prefer`)).rejects.toThrow(/sslmode=disable/);
    await sql(url, "CREATE ROLE anon; CREATE ROLE authenticated; CREATE ROLE service_role");
    const supabase = async (name) => {
      await sql(url, `CREATE DATABASE ${name}`);
      const database = url.replace(/postgres$/, name);
      for (const kind of ["TABLES", "SEQUENCES", "FUNCTIONS"]) {
        await sql(
          database,
          `ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON ${kind} TO anon, authenticated, service_role`,
        );
      }
      await sql(database, "CREATE TABLE orders (id integer)");
      return database;
    };
    const grantedTo = async (database, role) =>
      (
        await sql(
          database,
          `SELECT DISTINCT relname FROM pg_class, aclexplode(relacl) WHERE grantee = '${role}'::regrole`,
        )
      ).map(({ relname }) => relname);
    const checkOf = async (beat) =>
      (await beat.doctor()).checks.find(({ name }) => name === "database");

    const fresh = await supabase("fresh");
    expect(await checkOf(await open(fresh))).toMatchObject({ status: "ok" });
    for (const role of ["anon", "authenticated"])
      expect(await grantedTo(fresh, role)).toEqual(["orders"]);
    expect(await grantedTo(fresh, "service_role")).toContain("tidebeat_keys");

    const old = await supabase("old");
    await asReleased(old);
    const beat = await open(old);
    expect(await grantedTo(old, "anon")).toContain("tidebeat_keys");
    expect(await grantedTo(old, "anon")).not.toContain("tidebeat_links");
    const { status, message, mends } = await checkOf(beat);
    expect([status, message]).toEqual([
      "warning",
      expect.stringMatching(/^anon and authenticated may/),
    ]);
    await sql(old, /-c '(.*)'$/.exec(mends[0])[1]);
    expect(await checkOf(beat)).toMatchObject({ status: "ok" });
    expect(await grantedTo(old, "anon")).not.toContain("tidebeat_keys");
  });
});
