// Keys and dependencies through the command line and the API.
import { describe, expect, test } from "vitest";
import { pipelineTasks } from "../operations/runs/pipeline.js";
import { databases } from "../support/index.js";
import { openSite } from "./api/site.js";
import { shellWithApp } from "./cli/terminal.js";

describe.each(databases)("$name", ({ create }) => {
  test("the command says what it did with a key", async () => {
    const { ok } = await shellWithApp(create);
    const line = "enqueue index --key k --delay 1m";
    expect(await ok(line)).toMatch(/^Enqueued run/);
    expect(await ok(line)).toMatch(/^Enqueued nothing/);
    expect(await ok(`${line} --if-exists join`)).toMatch(/^Joined run/);
    expect(await ok(`${line} --if-exists replace`)).toMatch(/^Replaced run/);
  });

  test("the command makes a run wait, and shows what for", async () => {
    const { app, cli, ok, json } = await shellWithApp(create, { tasks: pipelineTasks().tasks });
    const [good, bad] = await app.enqueueMany(
      [{}, { fail: true }].map((input) => ({ task: "part", input })),
    );
    expect(await ok(`enqueue summary --after ${good.id},${bad.id}`)).toMatch(
      /it waits for 2 runs\.$/m,
    );
    await app.advance("2h");
    const [{ id }] = await json(`run children ${bad.id}`);
    const cause = `it waits for a retry of run ${bad.id} of "part", which failed`;
    for (const line of [`run show ${id}`, `run why ${id}`, "stale"])
      expect((await cli(line)).stdout).toContain(cause);
    expect(await ok(`run show ${id}`)).toMatch(/parents:? +1 failed, 1 succeeded/);
    expect(await json(`run parents ${id} --state failed`)).toMatchObject([{ id: bad.id }]);
    expect((await cli(`run remove ${good.id}`)).stderr).toContain(
      "is a parent of an unfinished run",
    );
    await ok(`run retry --parent-of ${id} --state failed --input {}`);
    await app.settle();
    expect((await json(`run show ${id}`)).state).toBe("succeeded");
  });

  test("the API takes a graph, and holds a tenant's key to its own runs and tasks", async () => {
    const { beat, api, keyFor } = await openSite(await create(), {
      tenantDefaults: { tasks: ["work"] },
    });
    await beat.tenants.create({ id: "acme" });
    const key = await keyFor({ tenant: "acme", role: "operator" });
    const post = (body, headers = {}) => api("POST /runs", { key, body, headers });
    const body = [
      { task: "work", ref: "a" },
      { task: "work", after: ["a"], ifFailed: "cancel" },
    ];
    const [parent, child] = (await api("POST /bulk/runs/enqueue", { key, body })).json;
    expect(child).toMatchObject({
      created: true,
      state: "scheduled",
      parentsLeft: 1,
      ifFailed: "cancel",
    });
    expect((await api(`GET /runs/${child.id}/parents`, { key })).json.items).toMatchObject([
      { id: parent.id },
    ]);
    // A run may be named by what the API gave for it.
    expect((await post({ task: "work", after: [parent] })).json.parentsLeft).toBe(1);
    expect((await post({ task: "work", after: [(await beat.enqueue("work")).id] })).status).toBe(
      404,
    );

    const replace = { task: "work", key: "k", ifExists: "replace" };
    const operators = await beat.enqueue("billing", {}, { key: "k", tenant: "acme" });
    expect((await post(replace)).status).toBe(403);
    await beat.runs.cancel(operators.id);
    expect([(await post(replace)).json.created, (await post(replace)).json.created]).toEqual([
      true,
      false,
    ]);
    expect((await post(replace, { "idempotency-key": "k" })).status).toBe(400);
  });
});
