// Two databases are built alike, and then all but tenant acme is deleted from the second. If acme
// can learn nothing of the others, every call gives it the same answer in both.
import Sqlite from "better-sqlite3";
import pg from "pg";
import { beforeAll, describe, expect, test } from "vitest";
import { defineTask, stringifyJson, TidebeatError } from "../../../src/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import { clientFor } from "../../../src/interfaces/app/operations.js";
import { cleanUp, databases, sql } from "../../support/index.js";
import { listed, open, work } from "../schedules/apps.js";
import { probesFor } from "./probes.js";
import { tablesWithTenants } from "./tables.js";

const fail = defineTask("fail", { run: () => Promise.reject(new Error("no")) });
const config = { tasks: [work, fail], tenantDefaults: { tasks: ["*"] }, retention: "1h" };
const hourly = { task: "work", cron: "0 * * * *" };

/** The operator names no tenant's things with these, so gets one answer in both databases. */
const OF_NO_TENANT = [
  "calendars.get",
  "calendars.changes",
  "tasks.list",
  "queues.list",
  "nodes.list",
];

async function populate(database: string) {
  const app = await open(database, config);
  await app.tenants.sync(["acme", "globex"].map((id) => ({ id, hosts: [`${id}.test`] })));
  await app.schedules.create({ ...hourly, name: "fanned", tenants: "all+public" });
  await app.schedules.create({
    ...hourly,
    name: "moved",
    tenant: "globex",
    input: { was: "theirs" },
  });
  await app.schedules.update("globex: moved", { input: {} });
  await app.calendars.upsert({ name: "common" });
  await app.tasks.pause("held");
  await app.queues.pause("held");
  const keys = [(await app.keys.create()).id];
  for (const tenant of ["acme", "globex", "public"]) {
    const client = app.tenant(tenant);
    await client.schedules.create({ ...hourly, name: "shared", labels: { team: "a" } });
    await client.enqueue("unserved", { of: tenant }, { queue: tenant });
    await client.enqueue("work", {}, { delay: "1 day" });
    if (tenant === "acme") continue;
    await client.calendars.upsert({ name: "secret", holidays: ["2027-12-24"] });
    await client.schedules.create({ ...hourly, name: "private", task: "fail", calendar: "common" });
    await client.enqueue("work", { of: tenant }, { key: "once" });
    keys.push((await client.keys.create()).id);
  }
  await app.advance("2h");
  await app.schedules.update("globex: moved", { tenant: "acme" });
  await app.advance("10m");
  const globex = app.tenant("globex");
  await globex.schedules.create({ ...hourly, name: "removed" });
  for (const name of ["private", "fanned"]) await globex.schedules.pause(name);
  await globex.schedules.remove("removed");
  await app.tenants.pause("globex");
  const idOf = async (state: string) => (await globex.runs.list({ state })).items[0].id;
  const failed = await idOf("failed");
  const runs = [failed, await idOf("scheduled"), (await globex.runs.retry(failed)).id];
  const schedules = [...(await listed(globex)), ...(await listed(app, { name: "moved" }))];
  await app.close();
  return { now: +app.now(), failed, runs, keys, schedules: schedules.map(({ id }) => id) };
}

async function world(database: string, alone: boolean) {
  const them = await populate(database);
  const tables = await tablesWithTenants(database);
  if (alone) {
    const others = "coalesce(tenant, '') NOT IN ('acme', '*')";
    await sql(database, `UPDATE tidebeat_schedules SET revision = -1 WHERE ${others}`);
    for (const table of tables) await sql(database, `DELETE FROM ${table} WHERE ${others}`);
    await sql(database, "DELETE FROM tidebeat_tenants WHERE id = 'globex'");
  }
  const app = await App.open({
    ...config,
    database,
    clock: { now: () => them.now },
    logLevel: "silent",
  });
  const connection = database.startsWith("postgres")
    ? new pg.Client(database)
    : new Sqlite(database);
  await connection.connect?.();
  cleanUp(() => Promise.all([app.close(), connection.end?.() ?? connection.close()]));
  const send = async (...statements: string[]) =>
    connection instanceof pg.Client
      ? [await connection.query(statements.join(";"))].flat().map(({ rows }) => rows)
      : statements.map((text) =>
          text.startsWith("SELECT") ? connection.prepare(text).all() : connection.exec(text),
        );
  const readOthers = () =>
    send(
      ...tables.map(
        (table) => `SELECT * FROM ${table} WHERE coalesce(tenant, '') <> 'acme' ORDER BY 1, 2`,
      ),
      "SELECT * FROM tidebeat_tenants WHERE id <> 'acme' ORDER BY id",
      "SELECT * FROM tidebeat_settings ORDER BY id",
      `SELECT * FROM tidebeat_attempts WHERE run_id IN (${them.runs}) ORDER BY 1, 2`,
    ).then(JSON.stringify);
  const untouched = await readOthers();

  /** Makes one call and rolls it back. */
  async function attempt(viewpoint, path: string, parameters: unknown[]) {
    const client = clientFor(app.database, app.scope.seenAs(viewpoint)).within(connection);
    const operation = path.split(".").reduce((at, key) => at[key], client);
    await send("BEGIN");
    let answer: unknown;
    try {
      answer = await operation(...parameters);
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      answer = { refused: error.code, message: error.message };
    } finally {
      answer = { answer, trespassed: !alone && (await readOthers()) !== untouched };
      await send("ROLLBACK");
    }
    // Secrets and the ids of nodes are random.
    return JSON.parse(stringifyJson(answer).replace(/tb_[\w-]+|-\d+-[\da-f]{6}\b/g, "…"));
  }
  return { them, attempt, client: clientFor(app.database, app.scope) };
}

const pathsIn = (group: object, prefix = ""): string[] =>
  Object.entries(group).flatMap(([key, value]) =>
    typeof value === "function" ? prefix + key : pathsIn(value, `${prefix}${key}.`),
  );

const paths = Object.keys(probesFor({ schedules: [], runs: [], keys: [] }));

describe.each(databases)("$name", ({ create, kind }) => {
  let [shared, alone] = [];
  beforeAll(async () => {
    [shared, alone] = [await world(await create(), false), await world(await create(), true)];
  });

  async function* outcomes(viewpoint, path: string) {
    for (const parameters of probesFor(shared.them)[path]) {
      const [among, apart] = await Promise.all(
        [shared, alone].map((one) => one.attempt(viewpoint, path, parameters)),
      );
      yield { among, apart, call: `${path}(${JSON.stringify(parameters)})` };
    }
  }

  test("every operation has its probes", () => {
    const { tenant, within, as, ...operations } = shared.client;
    expect(pathsIn(operations).sort()).toEqual(paths.toSorted());
  });

  test.each(paths)("%s reads and changes nothing of another tenant's", async (path) => {
    // The tenant's own key only takes rights away, by rules that are the same on both databases.
    for (const restricted of kind === "sqlite" ? [false, true] : [false]) {
      for await (const { among, apart, call } of outcomes({ tenant: "acme", restricted }, path)) {
        expect(among, call).toEqual({ answer: apart.answer, trespassed: false });
      }
    }
  });

  // On PostgreSQL the operator's calls would leave the two databases' sequences apart.
  if (kind === "sqlite") {
    test("the same probes do reach the others when the operator makes them", async () => {
      const blunt = [];
      for (const path of paths) {
        let reached = false;
        for await (const { among, apart } of outcomes({}, path)) {
          reached ||= JSON.stringify(among) !== JSON.stringify(apart);
        }
        if (!reached) blunt.push(path);
      }
      expect(blunt).toEqual(OF_NO_TENANT);
    });
  }

  test("a confined client stays confined, however it is narrowed", () => {
    const acme = shared.client.tenant("acme");
    expect(() => acme.tenant("globex")).toThrow(/out of reach/);
    expect(() => acme.as("ana").tenant("acme").tenant("public")).toThrow(/out of reach/);
    for (const id of ["*", "", undefined, null])
      expect(() => shared.client.tenant(id)).toThrow(/^tenant: /);
  });
});
