import { describe, expect, test } from "vitest";
import { connect, defineTask } from "../../../src/index.js";
import { databases, sqlite } from "../../support/index.js";
import { fire, hourly, idleApp } from "../diagnosis/rig.js";
import { receiver } from "./receiver.js";

/** Two nodes with a webhook. A run of "work" fails with its input's error, or the world's. */
async function withWebhook(database, alerts, accepts = undefined) {
  const [hook, world] = [await receiver(accepts), { error: undefined }];
  const run = ({ error = world.error }) => (error ? Promise.reject(new Error(error)) : undefined);
  const tasks = [defineTask("work", { run }), defineTask("other", { run })];
  const config = { tasks, concurrency: 100, alerts: { webhook: hook.url, ...alerts } };
  const app = await idleApp(database, config);
  const node = await app.join("scheduler", "worker");
  const nodes = [node, await (await idleApp(database, config, app.clock)).join("worker")];
  async function later(duration) {
    app.pass(duration);
    await fire(node);
    do await node.worker.pass();
    while (await node.worker.finishUnderWay());
    await node.keepUp();
    while ((await Promise.all(nodes.map((one) => one.deliverAlerts()))).includes(0));
  }
  return { app, hook, world, later };
}

describe.each(databases)("alerts.group, on $name", ({ create }) => {
  test("a broken fan-out makes one call and its mending another, apart from other tasks", async () => {
    const { app, hook, world, later } = await withWebhook(await create(), { group: "10m" });
    await app.tenants.sync(Array.from({ length: 200 }, (_, n) => ({ id: `t${n}` })));
    await app.schedules.create({ ...hourly, tenants: "all" });
    world.error = "no such table";
    await later("50m");
    await app.enqueue("other");
    await later("9m");
    expect(hook.calls).toEqual([]);
    expect((await app.doctor()).checks.find(({ name }) => name === "alerts").status).toBe(
      "warning",
    );
    await later("1m");
    expect(hook.bodies).toMatchObject([
      { kind: "failed", status: "firing", tenant: null, schedule: "report", count: 200 },
    ]);
    expect(new Set(hook.bodies[0].group.map(({ tenant }) => tenant)).size).toBe(200);
    expect(hook.bodies[0].text).toMatch(/^200 alerts.*\n.*no such table.*and 195 more$/s);
    world.error = undefined;
    await later("50m");
    await later("10m");
    expect(hook.bodies.slice(1)).toMatchObject([
      { task: "other", message: expect.stringMatching(/^Task "other" failed/) },
      { task: "work", text: expect.stringMatching(/^Resolved: 200 alerts/) },
    ]);
  });

  test.each([
    [["no", undefined, "again"], ["firing"]],
    [
      ["no", undefined, "again", undefined],
      ["firing", "resolved"],
    ],
  ])("a task that goes back and forth is told of as it ends up: %j", async (errors, statuses) => {
    const { app, hook, later } = await withWebhook(await create(), { group: "1m" });
    for (const error of errors) {
      await app.enqueue("work", error ? { error } : {});
      await later("1s");
    }
    await later("2m");
    expect(hook.bodies.map(({ status }) => status)).toEqual(statuses);
    expect(hook.bodies[0].message).toContain("again");
  });

  test("a group that the webhook did not take is sent again whole, under the same id", async () => {
    const seen = [];
    const refuseFirst = (body) => seen.push(body) > 1;
    const { app, hook, later } = await withWebhook(await create(), { group: "1m" }, refuseFirst);
    for (const id of ["a", "b"]) {
      await app.tenants.create({ id });
      await app.tenant(id).enqueue("work", { error: "no" });
      await later("20s");
    }
    await later("1m");
    await later("1m");
    expect(seen).toEqual([seen[0], seen[0]]);
    expect(hook.bodies).toMatchObject([{ group: [{ tenant: "a" }, { tenant: "b" }] }]);
  });
});

describe("alerts.format", () => {
  const MARKUP = "<!channel> @everyone <users/all> [here](x) *a_b*";

  async function bodyIn(format, error, accepts = undefined) {
    const { app, hook, later } = await withWebhook(await sqlite.create(), { format }, accepts);
    await app.enqueue("work", { error });
    await later("1s");
    return hook.bodies[0];
  }

  const told = (error) => `Task "work" failed: run 1 failed (${error})`;

  test("slack gets text in which nothing is markup", async () => {
    expect(await bodyIn("slack", MARKUP)).toEqual({
      text: told("&lt;!channel&gt; @everyone &lt;users/all&gt; [here](x) *a_b*"),
      mrkdwn: false,
    });
  });

  test("teams gets an Adaptive Card, within 28 kB", async () => {
    const body = [{ type: "RichTextBlock", inlines: [{ type: "TextRun", text: told(MARKUP) }] }];
    expect(await bodyIn("teams", MARKUP)).toMatchObject({
      type: "message",
      attachments: [
        {
          contentType: "application/vnd.microsoft.card.adaptive",
          content: { type: "AdaptiveCard", version: "1.2", body },
        },
      ],
    });
    const long = await bodyIn("teams", "\u0001".repeat(10_000));
    expect(Buffer.byteLength(JSON.stringify(long))).toBeLessThan(28_000);
  });

  test("discord gets content that mentions nobody, within 2,000 characters", async () => {
    expect(await bodyIn("discord", MARKUP)).toEqual({
      content: told(String.raw`\<!channel\> @everyone \<users/all\> \[here\](x) \*a\_b\*`),
      allowed_mentions: { parse: [] },
    });
    expect((await bodyIn("discord", "*".repeat(1_500))).content).toHaveLength(2_000);
  });

  test("google-chat, which refuses unknown fields, gets text alone", async () => {
    const onlyText = (body) => Object.keys(body).join() === "text";
    expect(await bodyIn("json", MARKUP, onlyText)).toBeUndefined();
    expect(await bodyIn("google-chat", MARKUP, onlyText)).toEqual({
      text: told("‹!channel› @everyone ‹users/all› [here](x) *a_b*"),
    });
  });

  test.each([
    [{ format: "googlechat" }, /alerts\.format.*google-chat/],
    [{ group: "soon" }, /alerts\.group.*"soon"/],
    [{ group: "3d" }, /alerts\.group.*"3d".*"1d" at most/],
  ])("%j is refused", async (alerts, message) => {
    await expect(connect({ database: ":memory:", alerts })).rejects.toThrow(message);
  });
});
