import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { aborted, gate, noop, onTestClock, open } from "../operations/runs/apps.js";
import { databases, until } from "../support/index.js";

const many = (length, make) => Array.from({ length }, (_, n) => make(n));

describe.each(databases)("a node's slots on $name", ({ create }) => {
  test("a tenant with long runs holds half while another waits, and then all", async () => {
    const seen = new Set();
    let held = 0;
    const work = defineTask("work", {
      run(n, { tenant, signal }) {
        if (tenant === "quick") return void (n > 20 && n < 180 && seen.add(held));
        held++;
        return aborted(signal);
      },
    });
    const beat = await open(await create(), { tasks: [work] });
    await beat.tenants.sync([{ id: "slow" }, { id: "quick" }]);
    await beat.tenant("slow").enqueueMany(many(20, (input) => ({ task: work, input })));
    await beat.tenant("quick").enqueueMany(many(200, (input) => ({ task: work, input })));
    await beat.start({ only: ["worker"] });
    await until(() => held === 10);
    expect([...seen]).toEqual([5]);
  });

  test("slots that come free go to the tenant that holds the fewest", async () => {
    const started = [];
    const work = defineTask("work", {
      run(_input, { tenant }) {
        started.push({ tenant, ...gate() });
        return started.at(-1).opened;
      },
    });
    const beat = await open(await create(), { tasks: [work], concurrency: 6 });
    await beat.tenants.sync(["a", "b", "c"].map((id) => ({ id })));
    const add = (tenant) => beat.tenant(tenant).enqueueMany(Array(10).fill({ task: work }));
    await add("a");
    await beat.start({ only: ["worker"] });
    await until(() => started.length === 6);
    await Promise.all([add("b"), add("c")]);
    for (const n of [0, 1, 2, 3]) {
      started[n].open();
      await until(() => started.length === 7 + n);
    }
    expect(
      started
        .slice(6)
        .map(({ tenant }) => tenant)
        .sort(),
    ).toEqual(["b", "b", "c", "c"]);
  });

  test("among hundreds of tenants, none gets a second slot while another has none", async () => {
    const started = [];
    const run = (_input, { tenant }) => {
      started.push({ tenant, ...gate() });
      return started.at(-1).opened;
    };
    const tasks = ["one", "two"].map((name) => defineTask(name, { run }));
    const beat = await open(await create(), { tasks, concurrency: 20 });
    const ids = many(120, (n) => `tenant-${n}`);
    await beat.tenants.sync(ids.map((id) => ({ id })));
    await beat.enqueueMany(ids.flatMap((tenant) => tasks.map((task) => ({ task, tenant }))));
    await beat.start({ only: ["worker"] });
    await until(() => started.length === 20);
    // Ten slots stay held, while all the other tenants' runs go through the other ten.
    for (let next = 10; next < 210; next += 10) {
      for (const one of started.slice(next, next + 10)) one.open();
      await until(() => started.length === next + 20);
    }
    const holders = started.slice(0, 10).map(({ tenant }) => tenant);
    expect(started.filter(({ tenant }) => holders.includes(tenant))).toHaveLength(10);
  });

  const BLOCKS = {
    "a paused queue": [(t) => t.queues.pause("mail"), (t) => t.queues.resume("mail")],
    "a spent rate": [
      (t) => t.queues.limit("mail", { rateLimit: { limit: 1, per: "1h" } }),
      (t) => t.queues.limit("mail", { rateLimit: null }),
    ],
    "paused tenants": [true, false].map(
      (paused) => (t, ids) => t.tenants.sync(ids.map((id) => ({ id, paused }))),
    ),
  };

  test.each(Object.keys(BLOCKS))(
    "among more lanes than a scan holds, behind %s, new work is found and all goes on afterwards",
    async (name) => {
      let mailed = 0;
      const mail = defineTask("mail", { queue: "mail", run: () => void mailed++ });
      const t = await onTestClock(await create(), { tasks: [mail, noop], concurrency: 200 });
      const ids = many(1_200, (n) => `t${n}`);
      await t.tenants.sync(ids.map((id) => ({ id })));
      await t.enqueueMany(ids.map((tenant) => ({ task: mail, tenant })));
      const [block, lift] = BLOCKS[name];
      await block(t, ids);
      await t.settle();
      for (const tenant of ["a", "t5x", "z"]) {
        await t.tenants.create({ id: tenant });
        const { id } = await t.enqueue(noop, {}, { tenant });
        await t.settle();
        expect((await t.runs.get(id)).state).toBe("succeeded");
      }
      expect(mailed).toBe(name === "a spent rate" ? 1 : 0);
      await lift(t, ids);
      await t.settle();
      expect(mailed).toBe(ids.length);
    },
  );
});
