// Slow: needs real servers.
import { describe, expect, test } from "vitest";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, startProcess, startProxy, tempProject } from "../../support/index.js";

const setUps = databases.flatMap((database) =>
  ["redis", "rabbitmq"].map((broker) => ({ ...database, broker })),
);

describe.each(setUps)("$broker with $name", ({ broker, create }) => {
  const it = test.skipIf(missing(broker));
  async function throughProxy(options = {}) {
    const fleet = celeryFleet({ broker });
    const proxy = await startProxy(fleet.brokerUrl);
    const celery = { ...fleet.options, broker: proxy.url, ...options };
    return { fleet, proxy, config: { database: await create(), celery, maxInterval: "200ms" } };
  }
  const alertsOf = (beat) => beat.raised.map(({ kind, status }) => `${kind} ${status}`);

  it("a send whose confirmation is lost is stale, raises an alert and is not repeated", async () => {
    const { fleet, proxy, config } = await throughProxy();
    const beat = await startNode(config);
    proxy.cutAt(/demo\.echo/);
    const run = await beat.enqueue("demo.echo");
    await expect.poll(() => alertsOf(beat)).toEqual(["uncertain firing"]);
    expect(beat.raised[0].message).toContain(`Run ${run.id} (demo.echo) may or may not have`);
    const stale = await beat.runs.stale({ scheduled: true });
    expect(stale).toMatchObject([{ id: run.id, state: "sending", causeKind: "send_uncertain" }]);

    const later = await beat.reaches(await beat.enqueue("demo.echo"), "sent");
    expect(await fleet.waiting()).toEqual([stale[0].externalId, later.externalId]);
    await beat.runs.cancel(run.id);
    await expect.poll(() => alertsOf(beat)).toEqual(["uncertain firing", "uncertain resolved"]);
  });

  it("with repeatUncertain it is sent again under the same id", async () => {
    const { fleet, proxy, config } = await throughProxy({ repeatUncertain: true });
    const beat = await startNode(config);
    proxy.cutAt(/demo\.echo/);
    const run = await beat.reaches(await beat.enqueue("demo.echo"), "sent");
    expect(await fleet.waiting()).toEqual([run.externalId, run.externalId]);
    expect(await beat.runs.attempts(run.id)).toMatchObject([
      { error: { name: "UncertainSend" } },
      { outcome: "sent" },
    ]);
    await expect.poll(() => alertsOf(beat)).toContain("uncertain firing");
  });

  it("what a node was sending when it was killed is in doubt, and is not repeated", async () => {
    const { fleet, proxy, config } = await throughProxy();
    const beat = await openNode({ ...config, lease: "1s" });
    const run = await beat.enqueue("demo.echo");
    const published = proxy.cutAt(/demo\.echo/, { leave: "hanging" });
    const script = `import { connect } from "tidebeat";
      await (await connect(${JSON.stringify({ ...config, lease: "1s" })})).start();`;
    const node = startProcess(process.execPath, ["node.js"], {
      cwd: tempProject({ "node.js": script }),
    });
    await published;
    await node.kill();

    await beat.start();
    await expect
      .poll(() => beat.raised[0]?.message)
      .toContain("the node died while it was sending");
    const stale = await beat.runs.stale({ scheduled: true });
    expect(stale).toMatchObject([{ id: run.id, attempt: 1 }]);
    expect(await fleet.waiting()).toEqual([stale[0].externalId]);
  });

  it("runs wait for a broker that is down, and then go once each, from two nodes", async () => {
    const { fleet, proxy, config } = await throughProxy();
    proxy.refuse();
    const [beat] = [await startNode(config), await startNode(config)];
    const runs = await beat.enqueueMany(Array(1200).fill({ task: "demo.echo" }));
    await expect
      .poll(() => beat.runs.stale({ olderThan: "0s", limit: 1 }))
      .toMatchObject([{ state: "pending", attempt: 0, causeKind: "broker" }]);
    expect(await beat.health()).toMatchObject({ ok: true });

    proxy.restore();
    await expect.poll(() => beat.runs.list({ finished: false })).toMatchObject({ items: [] });
    expect(await fleet.length()).toBe(runs.length);
    expect(beat.raised).toEqual([]);
    expect(beat.logs.filter(({ level }) => level === "error")).toHaveLength(1);
  });
});

describe.skipIf(missing("redis", "postgres"))("a database connection that breaks", () => {
  test.each([
    ["the claim", /state = 'sending', target/],
    ["the note that it is leaving", /SET external_id/],
    ["the record of the send", /INSERT INTO tidebeat_finished_runs/],
  ])("at %s leaves the run sent once", async (_, statement) => {
    const fleet = celeryFleet();
    const database = await databases[1].create();
    const proxy = await startProxy(database);
    const beat = await openNode({ database });
    const run = await beat.enqueue("demo.echo");
    const cut = proxy.cutAt(statement);
    await startNode({ database: proxy.url, celery: fleet.options });
    await cut;
    const { externalId } = await beat.reaches(run, "sent");
    expect(await fleet.waiting()).toEqual([externalId]);
  });
});
