import { describe, expect, test } from "vitest";
import { connect } from "../../../src/index.js";
import { cleanUp, databases, sql, until } from "../../support/index.js";
import { fire, hourly, idleApp } from "../diagnosis/rig.js";
import { receiver } from "./receiver.js";

const said = ({ calls }) => calls.map(({ kind, status }) => `${kind} ${status}`);

describe.each(databases)("the webhook and the heartbeat, on $name", ({ create }) => {
  /** Two nodes, and a schedule that has just missed an occurrence. */
  async function incident() {
    const [hook, database, logged] = [await receiver(), await create(), []];
    const log = (...parts) => logged.push(JSON.stringify(parts));
    const config = {
      alerts: { webhook: hook.url, headers: { "X-Token": "t", "Content-Type": "text/json" } },
      logger: { debug() {}, info() {}, warn: log, error: log },
    };
    const app = await idleApp(database, config);
    const other = await idleApp(database, config, app.clock);
    const nodes = [await app.join("scheduler"), await other.join("scheduler")];
    await app.schedules.create({ ...hourly, name: "<!channel>" });
    const later = async (duration) => {
      app.pass(duration);
      await Promise.all(nodes.map(fire));
      await Promise.all(nodes.map((node) => node.deliverAlerts()));
    };
    return { app, hook, later, logged };
  }

  test("is called once for an incident and once for its end, whatever the nodes", async () => {
    const { hook, later } = await incident();
    await later("100m");
    await later("1m");
    await later("9m");
    expect(said(hook)).toEqual(["missed firing", "missed resolved"]);
    expect(hook.calls[1]).toMatchObject({
      method: "POST",
      headers: {
        "x-token": "t",
        "content-type": "text/json",
        authorization: `Basic ${btoa("ana:p@ss")}`,
      },
      schedule: "<!channel>",
      tenant: "public",
      since: "2027-03-01T01:50:00.000Z",
      at: "2027-03-01T02:00:00.000Z",
      text: expect.stringMatching(/^Resolved: Schedule "&lt;!channel&gt;" missed/),
    });
  });

  test.each([503, 302])(
    "after a %i it is tried again, and the end never overtakes",
    async (status) => {
      const { app, hook, later, logged } = await incident();
      hook.status = status;
      await later("100m");
      await later("9m59s500ms");
      const { checks } = await app.doctor();
      expect(checks.find(({ name }) => name === "alerts").status).toBe("failing");
      hook.status = 200;
      await later("500ms");
      expect(hook.calls).toEqual([]);
      await later("1m");
      expect(said(hook)).toEqual(["missed firing", "missed resolved"]);
      expect(logged.join()).toContain(`answered ${status}`);
      expect(logged.join()).not.toContain("secret-path");
    },
  );

  test.each([
    ["seconds", { "retry-after": "600" }],
    [
      "a date by its own clock",
      { date: "Sat, 01 Jan 2000 00:00:00 GMT", "retry-after": "Sat, 01 Jan 2000 00:10:00 GMT" },
    ],
  ])("a Retry-After in %s is waited for, by every node", async (_, headers) => {
    const { hook, later } = await incident();
    Object.assign(hook, { status: 429, headers });
    await later("100m");
    hook.status = 200;
    await later("9m59s");
    expect(hook.tries).toBe(1);
    await later("1s");
    expect(said(hook)).toEqual(["missed firing", "missed resolved"]);
  });

  test("an alert that it keeps refusing does not hold up the next", async () => {
    const { hook, later, logged } = await incident();
    hook.status = 400;
    await later("100m");
    for (let round = 0; round < 6; round++) await later("1m");
    expect(hook.tries).toBe(5);
    expect(logged.join()).toContain("refused an alert for good");
    hook.status = 200;
    await later("4m");
    expect(said(hook)).toEqual(["missed resolved"]);
  });

  test("a started node delivers unaided, and pings the heartbeat", async () => {
    const [hook, pulse, database] = [await receiver(), await receiver(), await create()];
    const alerts = { webhook: hook.url, heartbeat: pulse.url };
    const beat = await connect({ database, alerts, logLevel: "silent" });
    cleanUp(() => beat.close());
    await beat.start();
    await sql(database, "INSERT INTO tidebeat_schedules (name, task) VALUES ('a', 'work')");
    await until(() => hook.calls.length > 0 && pulse.calls.length > 0);
    expect([said(hook), pulse.calls[0].method]).toEqual([["invalid firing"], "GET"]);
  });

  test("the heartbeat stops while firing fails, though the node lives", async () => {
    const [pulse, database] = [await receiver(), await create()];
    const app = await idleApp(database, {
      alerts: { heartbeat: pulse.url, heartbeatEvery: "1ms" },
    });
    await app.schedules.create({ ...hourly, catchUp: "all" });
    const node = await app.join("scheduler");
    await sql(database, "ALTER TABLE tidebeat_active_runs RENAME COLUMN scheduled_for TO broken");
    for (let round = 0; round < 3; round++) {
      app.pass("1h");
      await expect(fire(node)).rejects.toThrow("scheduled_for");
    }
    // Any ping so far was sent before this request, on the same loopback.
    await fetch(pulse.url.replace(/\/\/.*@/, "//"), { method: "PUT" });
    expect(pulse.calls.map(({ method }) => method)).toEqual(["PUT"]);
    await sql(database, "ALTER TABLE tidebeat_active_runs RENAME COLUMN broken TO scheduled_for");
    await fire(node);
    await until(() => pulse.calls.some(({ method }) => method === "GET"));
  });
});
