// Slow: starts a server of its own.
import pg from "pg";
import { beforeAll, describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { allFinished, inState, noop, open } from "../operations/runs/apps.js";
import { cleanUp, missing, runCli, sql, startPostgres, until } from "../support/index.js";

describe.skipIf(missing("postgresBin"))("PostgreSQL as it is found", () => {
  let server;
  let made = 0;

  beforeAll(async () => {
    server = await startPostgres();
  });

  /** A database with an owner of its own. */
  async function found({ role = "", database = "" } = {}) {
    const name = `found${++made}`;
    await sql(server.url, `CREATE ROLE ${name} LOGIN ${role}`);
    await sql(server.url, `CREATE DATABASE ${name} OWNER ${name} ${database}`);
    const lines = [];
    const note = (fields, message) => lines.push(`${message}: ${fields.error ?? ""}`);
    return {
      name,
      url: `postgres://${name}@127.0.0.1:${server.port}/${name}`,
      lines,
      logger: { debug() {}, info() {}, warn: note, error: note },
      set: (setting) => sql(server.url, `ALTER DATABASE ${name} SET ${setting}`),
      connections: () =>
        sql(server.url, "SELECT pid FROM pg_stat_activity WHERE usename = $1", [name]),
    };
  }

  async function enqueueFromEight(beat) {
    const caller = async () => {
      for (let n = 0; n < 25; n++) await beat.enqueue(noop);
    };
    await Promise.all(Array.from({ length: 8 }, caller));
    await allFinished(beat);
    const { items } = await beat.runs.list({ task: "noop", state: "succeeded", limit: 1_000 });
    expect(items.filter(({ attempt }) => attempt === 1)).toHaveLength(200);
  }

  test("a node leaves a read-only server that its address led to, and says what it met", async () => {
    const { name, url, lines, logger, set } = await found();
    const beat = await open(url, { tasks: [noop], logger, lease: "2s", maxInterval: "100ms" });
    await beat.schedules.create({ name: "tick", task: noop, every: "100ms" });
    await beat.start();
    // A session keeps the setting that it began with, as a connection stays with its standby.
    await set("default_transaction_read_only = on");
    // As in a real failover, the outage begins with another cause.
    await sql(server.url, `ALTER ROLE ${name} NOLOGIN`);
    await sql(
      server.url,
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1",
      [name],
    );
    await until(() => lines.some((line) => /not permitted to log in/.test(line)));
    await sql(server.url, `ALTER ROLE ${name} LOGIN`);
    await until(() =>
      beat.enqueue(noop).then(
        () => false,
        ({ message }) => /as a standby is/.test(message),
      ),
    );
    const { runCount } = await until(() => beat.schedules.get("tick").catch(() => false));
    await until(() => lines.some((line) => /as a standby is/.test(line)));
    await set("default_transaction_read_only = off");
    const back = new Date();
    await inState(beat, await beat.enqueue(noop), "succeeded");
    await until(async () => (await beat.schedules.get("tick")).runCount > runCount + 2);
    await until(async () => (await beat.nodes.list())[0]?.seenAt > back);
  });

  test.each(["a URL", "the application's pool"])(
    "a serializable default fails nothing, given %s",
    async (given) => {
      const { url, lines, logger, set } = await found();
      await set("default_transaction_isolation = serializable");
      const pool = new pg.Pool({ connectionString: url });
      cleanUp(() => pool.end());
      const nodes = [];
      for (const _ of [1, 2]) {
        nodes.push(await open(given === "a URL" ? url : pool, { tasks: [noop], logger }));
        await nodes.at(-1).start();
      }
      await enqueueFromEight(nodes[0]);
      expect(lines).toEqual([]);
    },
  );

  test("a node makes do with a limit of four connections, though nobody told it", async () => {
    const { url, logger } = await found({ role: "CONNECTION LIMIT 4" });
    const beat = await open(url, { tasks: [noop], logger });
    await beat.start();
    await enqueueFromEight(beat);
  });

  test("poolSize is the most that a node opens, and a refused connection names it", async () => {
    const { url, lines, logger, connections } = await found({ role: "CONNECTION LIMIT 3" });
    const beat = await open(url, { tasks: [noop], logger, poolSize: 2, maxInterval: "100ms" });
    await beat.start();
    await enqueueFromEight(beat);
    expect(await connections()).toHaveLength(2);
    expect(lines).toEqual([]);
    const last = new pg.Client(url);
    await last.connect();
    cleanUp(() => last.end());
    await expect(open(url)).rejects.toThrow(/too many connections.*set poolSize/);
    await expect(open(url, { poolSize: 1 })).rejects.toMatchObject({ field: "poolSize" });
    const list = (size) => runCli(["schedule", "list", "--db", server.url, "--pool-size", size]);
    expect(await list("2")).toMatchObject({ code: 0 });
    const { code, stderr } = await list("1");
    expect([code > 0, stderr]).toEqual([true, expect.stringMatching(/pool-?size.*2/i)]);
  });

  test("a user that the server does not know is refused, with the way to name another", async () => {
    const { url, name } = await found();
    await expect(open(url.replace(`${name}@`, "nobody@"))).rejects.toThrow("postgres://USER@HOST");
  });

  test("a role that may not read the server's settings can still work", async () => {
    const { name, url } = await found();
    await sql(new URL(`/${name}`, server.url).href, "REVOKE SELECT ON pg_settings FROM PUBLIC");
    const beat = await open(url, { tasks: [noop] });
    await beat.start();
    await inState(beat, await beat.enqueue(noop), "succeeded");
  });

  test("a large input is compressed with lz4, unless the operator has chosen otherwise", async () => {
    const { url, set } = await found();
    const input = "invoice ".repeat(2_000);
    await (await open(url)).enqueue(noop, input);
    await set("default_toast_compression = pglz");
    await (await open(url)).enqueue(noop, input);
    const used =
      "SELECT pg_column_compression(input) AS method FROM tidebeat_active_runs ORDER BY id";
    expect(await sql(url, used)).toEqual([{ method: "lz4" }, { method: "pglz" }]);
  });

  test("in LATIN1 an outcome keeps every character, and an input is refused for the one it has", async () => {
    const { url } = await found({ database: "ENCODING 'LATIN1' TEMPLATE template0" });
    const price = defineTask("price", { run: () => "12 € 🙂" });
    const fails = defineTask("fails", {
      attempts: 1,
      run: () => Promise.reject(new Error("no €")),
    });
    const beat = await open(url, { tasks: [noop, price, fails] });
    await beat.schedules.create({ name: "café", task: fails, every: "1h" });
    const runs = await beat.enqueueMany([{ task: price }, { task: noop, input: { é: "é" } }]);
    const failing = await beat.schedules.trigger("café");
    await beat.start();
    expect(await inState(beat, runs[0], "succeeded")).toMatchObject({
      result: "12 € 🙂",
      reason: null,
    });
    expect(await inState(beat, runs[1], "succeeded")).toMatchObject({ input: { é: "é" } });
    expect(await inState(beat, failing, "failed")).toMatchObject({ error: { message: "no €" } });
    expect(await beat.alerts.list()).toMatchObject([{ schedule: "café", kind: "failed" }]);
    await expect(beat.enqueue(noop, { price: "12 €" })).rejects.toMatchObject({
      code: "invalid",
      message: expect.stringMatching(/encoding has no "€".*UTF8/),
    });
  });
});
