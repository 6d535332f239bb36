import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, until } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

const charge = defineTask("charge", {
  run({ card }, { log }) {
    log.info(`trying ${card}`);
    if (card === "bad") throw new Error("declined", { cause: new Error("no funds") });
    return { paid: card };
  },
});
const tasks = [charge];

describe.each(databases)("$name", ({ create }) => {
  test("a failed run shows its log, stack and cause, and is retried with other input", async () => {
    const { app, ok, json } = await shellWithApp(create, { tasks });
    const { id } = await json(`enqueue charge --input '{"card":"bad"}'`);
    await app.advance("2m");
    expect(await ok("run list --state failed --since 1h")).toMatch(
      /charge +\(enqueue\) +failed +2027-03-01 08:00:00Z \(2 min ago\) +0 ms +declined/,
    );
    expect(await ok(`run show ${id}`)).toMatch(
      /Attempt 1: failed.*info +trying bad\n +Error: declined\n +at .*Caused by:\n +Error: no funds/s,
    );
    expect((await json(`run show ${id}`)).attempts).toMatchObject([{ outcome: "failed" }]);

    const retry = await json(`run retry ${id} --input '{"card":"good"}'`);
    await app.settle();
    expect(await json(`run wait ${retry.id}`)).toMatchObject({
      retryOf: id,
      result: { paid: "good" },
    });
  });

  test.each([
    ["good", 0],
    ["bad", 1],
  ])("enqueue --wait with a %s card exits with %i", async (card, code) => {
    const { app, cli } = await shellWithApp(create, { tasks });
    const waiting = cli(`enqueue charge --input '{"card":"${card}"}' --wait`);
    await until(async () => (await app.runs.list()).items.length > 0);
    await app.settle();
    expect(await waiting).toMatchObject({
      code,
      stdout: expect.stringContaining(`trying ${card}`),
    });
  });

  test("a wait that times out fails, and a bad timeout enqueues nothing", async () => {
    const { app, cli } = await shellWithApp(create);
    expect((await cli("enqueue nobody --wait --timeout 5")).code).toBe(2);
    expect((await app.runs.list()).items).toEqual([]);
    const { code, stderr } = await cli("enqueue nobody --wait --timeout 10ms");
    expect([code, stderr]).toEqual([1, expect.stringContaining("is still pending after 10ms")]);
  });

  test("a delayed run is rescheduled, cancelled and only then removed", async () => {
    const { app, cli, ok } = await shellWithApp(create, { tasks });
    expect(await ok("enqueue charge --delay 10m --key k")).toBe(
      "Enqueued run 1 of charge: due 2027-03-01 08:10:00Z (in 10 min).\n",
    );
    expect(await ok("enqueue charge --key k")).toContain("run 1 ");
    expect(await ok('run reschedule 1 --at "2027-03-01 11:00"')).toContain("(in 3 h)");
    expect((await cli("run remove 1")).stderr).toContain("still scheduled; cancel it first");
    await ok("run cancel 1");
    expect(await app.runs.get("1")).toMatchObject({ reason: "cancelled by dana" });
    await ok("run remove 1");
    expect((await cli("run show 1")).code).toBe(1);
  });

  test("runs are enqueued from a file, and retried, cancelled and removed by filter", async () => {
    const files = {
      "cards.jsonl": '{"card":"bad"}\r\n\r\n{"card":"bad"}\r\n{"card":"good"}\r\n',
      "list.json": '[{"card":"good"},{"card":"good"}]',
      "broken.jsonl": '{"card":"good"}\n{card: 1}\n',
    };
    const { app, cli, ok, json } = await shellWithApp(create, { tasks, retention: "1h" }, files);
    const count = async (filter) => (await app.runs.list(filter)).items.length;
    expect((await cli("enqueue charge --inputs broken.jsonl")).stderr).toMatch(/--inputs: line 2:/);
    expect((await cli("enqueue charge --inputs list.json")).stderr).toContain("one input on each");
    expect(await ok("enqueue charge --inputs cards.jsonl")).toBe("Enqueued 3 runs of charge.\n");
    await app.settle();
    expect(await ok("run retry --state failed --task charge --since 1h --dry-run")).toContain(
      "Would retry 2 runs.",
    );
    expect(await count({})).toBe(3);
    await ok("run retry --state failed");
    expect((await json("run cancel --origin retry")).count).toBe(2);
    expect((await json("run remove --state cancelled,succeeded")).count).toBe(3);
    expect(await count({})).toBe(2);
    await app.advance("2h");
    expect(await ok("run prune")).toBe("Pruned 2 runs.\n");
  });

  test("stale lists runs as TIME - ID: TASK with the cause, and exits 1 if there are any", async () => {
    const { app, cli, ok } = await shellWithApp(create, { tasks });
    await ok("enqueue nobody");
    await app.advance("90m");
    const { code, stdout } = await cli("stale --hours 1");
    expect(code).toBe(1);
    expect(stdout).toMatch(/^2027-03-01T08:00:00\.000Z - 1: nobody \(.*worker.*\)\n$/);
    expect((await cli("stale --hours 1.25 --minutes 14 --seconds 59")).code).toBe(1);
    expect(await ok("stale --hours 1 --minutes 31")).toBe("");
    expect(await ok("stale --days 1 --json")).toBe("[]\n");
    expect((await cli("doctor")).code).toBe(1);
  });

  test.each([
    ["task", "charge"],
    ["queue", "default"],
  ])("a %s is paused, resumed and limited", async (kind, name) => {
    const { app, ok, json } = await shellWithApp(create, { tasks });
    await ok(`${kind} pause ${name}`);
    const { id } = await app.enqueue(charge, { card: "good" });
    await app.advance("1m");
    expect((await app.runs.get(id)).state).toBe("pending");
    expect(await ok(`${kind} list`)).toMatch(new RegExp(`${name} +paused +1 min ago, by dana`));
    expect(await ok("stats queues")).toMatch(/default +1 +0 +0 +0 +1 min ago/);
    await ok(`${kind} resume ${name}`);
    await app.settle();
    expect((await app.runs.get(id)).state).toBe("succeeded");
    await ok(`${kind} limit ${name} --concurrency 2 --rate-limit 100/m`);
    expect(await json(`${kind} limit ${name} --concurrency default`)).toMatchObject({
      concurrency: null,
      rateLimit: { limit: 100, per: "1m" },
    });
  });

  test("alerts, nodes, statistics and the doctor show a failing schedule", async () => {
    const { app, cli, ok } = await shellWithApp(create, { tasks });
    expect(await ok("doctor")).toMatch(/^ok +schedulers/m);
    await app.schedules.create({ name: "s", task: charge, input: { card: "bad" }, every: "1h" });
    await app.advance("150m");
    expect(await ok("alert list")).toMatch(/failed +Schedule "s"/);
    expect(await ok("node list")).toMatch(/live +default +scheduler,worker/);
    expect(await ok("stats runs")).toMatch(/^failed +2$/m);
    expect((await ok("stats schedule s")).match(/failed/g)).toHaveLength(2);
    expect(await ok("stats timeline")).toMatch(/^2027-03-01 11:00:00Z +1 +█/m);
    await app.close();
    const { code, stdout } = await cli("doctor");
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^failing.*\n +tidebeat start/m)]);
  });
});
