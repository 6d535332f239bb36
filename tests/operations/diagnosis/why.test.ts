import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, sql, startProxy } from "../../support/index.js";
import { fire, hourly, idleApp, runningApp } from "./rig.js";

const backfillOf = (from, to = from, name = "report") =>
  `tidebeat schedule backfill ${name} --from 2027-03-01T${from}:00Z --to 2027-03-01T${to}:00Z`;

describe.each(databases)("why, on $name", ({ create }) => {
  test("it ran: which run, how late and the outcome, in the schedule's zone", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, timezone: "Europe/Berlin" });
    expect((await app.schedules.why("report")).answer).toBe(
      "Nothing has been due yet; it is next due at 2027-03-01 02:00:00 +01:00.",
    );
    await app.downFor("52m");
    const late = await app.schedules.why("report");
    expect(late).toMatchObject({ kind: "ran", ok: true, mends: [], zone: "Europe/Berlin" });
    expect(late.answer).toBe(
      `It was due at 2027-03-01 02:00:00 +01:00; run ${late.run.id} started 2 min late, and succeeded.`,
    );
    await app.advance("2h");
    expect((await app.schedules.why("report")).occurrence).toEqual(new Date("2027-03-01T03:00Z"));
    expect((await app.schedules.why("report", { at: "2027-03-01 02:00" })).run.id).toBe(
      late.run.id,
    );
    expect((await app.schedules.why("report", { at: "2027-03-02 02:00" })).kind).toBe("not_due");
    expect((await app.schedules.why("report", { at: "2027-02-02 02:00" })).answer).toContain(
      "the schedule was only created at 2027-03-01 01:10:00 +01:00",
    );
  });

  test("it failed, with the error; and after a retry the retry is the answer", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, task: "break" });
    await app.advance("1h");
    const { kind, ok, answer, mends, run } = await app.schedules.why("report");
    expect([kind, ok, mends]).toEqual(["failed", false, [`tidebeat run retry ${run.id}`]]);
    expect(answer).toContain("and failed: no such account.");
    const retry = await app.runs.retry(run.id);
    await app.settle();
    expect((await app.schedules.why("report")).answer).toContain(`run ${retry.id}, a retry,`);
  });

  test("no scheduler was up from X to Y, and its mend makes the runs", async () => {
    const app = await runningApp(await create());
    await app.schedules.create(hourly);
    await app.advance("1h");
    await app.downFor("3h40m");
    const why = await app.schedules.why("report", { at: "2027-03-01 03:00" });
    expect(why).toMatchObject({
      kind: "no_scheduler",
      outage: { from: new Date("2027-03-01T01:10Z"), to: new Date("2027-03-01T04:50Z") },
      mends: [backfillOf("02:00", "04:00")],
    });
    expect(why.answer).toMatch(
      /no scheduler was up from 2027-03-01 01:10:00 \+00:00 to 2027-03-01 04:50:00 \+00:00, so it was skipped .*catchUp "latest"/,
    );
    await app.schedules.backfill("report", { from: "2027-03-01T02:00Z", to: "2027-03-01T04:00Z" });
    await app.settle();
    expect((await app.schedules.why("report")).answer).toMatch(/a backfill, started 50 min late/);
  });

  test("no scheduler is up now, counting only those that would fire it", async () => {
    const database = await create();
    const app = await idleApp(database);
    await app.schedules.create(hourly);
    const node = await app.join("scheduler");
    await fire(node);
    app.pass("1h");
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "overdue",
      mends: ["tidebeat doctor"],
    });
    await node.presence.stop();
    const other = await idleApp(database, { labels: { team: "other" } }, app.clock);
    await fire(await other.join("scheduler"));
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "no_scheduler",
      answer: expect.stringContaining("no scheduler has been up since 2027-03-01 00:10:00"),
      mends: ["tidebeat start --only scheduler"],
    });
  });

  test("it waits for a worker, and the next was skipped by its overlap policy", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, task: "elsewhere", overlap: "skip" });
    await app.advance("2h");
    expect(await app.schedules.why("report", { at: "2027-03-01 01:00" })).toMatchObject({
      kind: "waiting",
      answer: expect.stringContaining('is waiting: no worker has the task "elsewhere".'),
      mends: ["tidebeat start --only worker"],
    });
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "skipped",
      answer: expect.stringMatching(/overlap "skip": run \d+ was unfinished/),
      mends: [backfillOf("02:00")],
    });
  });

  test("it waits for a queue's worker, under a limit, for a broker; or it expired", async () => {
    const database = await create();
    const app = await runningApp(database, {
      queues: ["default"],
      routes: [{ task: "legacy", to: "celery" }],
    });
    await app.schedules.createMany([
      { ...hourly, name: "queue", queue: "night shift" },
      { ...hourly, name: "limit" },
      { ...hourly, name: "broker", task: "legacy" },
      { ...hourly, name: "expiry", task: "elsewhere", expiresIn: "1m" },
    ]);
    await app.tasks.limit("work", { rateLimit: { limit: 1, per: "1 day" } });
    await app.advance("2h");
    const why = (name) => app.schedules.why(name);
    expect((await why("queue")).mends).toEqual([
      "tidebeat start --only worker --queue 'night shift'",
    ]);
    expect((await why("limit")).answer).toContain('a limit of 1 per 1 day for task "work"');
    expect((await why("broker")).answer).toContain("no live node sends to celery");
    expect(await why("expiry")).toMatchObject({
      kind: "expired",
      answer: expect.stringContaining("expired before it started"),
    });
  });

  test.skipIf(missing("redis"))("it waits for a broker that is down", async () => {
    const fleet = celeryFleet({ broker: "redis" });
    const proxy = await startProxy(fleet.brokerUrl);
    proxy.refuse();
    const celery = { ...fleet.options, broker: proxy.url };
    const beat = await startNode({ database: await create(), celery });
    await beat.schedules.create({ name: "report", task: "demo.echo", at: new Date() });
    const why = () => beat.schedules.why("report");
    await expect
      .poll(async () => (await why()).answer)
      .toContain(`it waits for Redis at redis://${new URL(proxy.url).host}`);
    const { kind, ok, mends, run } = await why();
    expect([kind, ok, mends]).toEqual(["waiting", false, [`tidebeat run show ${run.id}`]]);
  });

  test("it was paused, and by whom, also once it has been resumed", async () => {
    const app = await runningApp(await create());
    await app.schedules.create(hourly);
    await app.as("ana").schedules.pause("report");
    await app.advance("1h");
    const answer =
      "It was due at 2027-03-01 01:00:00 +00:00, but it was paused by ana (code) at 2027-03-01 00:10:00 +00:00.";
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "paused",
      answer,
      mends: ["tidebeat schedule resume report", backfillOf("01:00")],
    });
    await app.as("ben").schedules.resume("report");
    expect(await app.schedules.why("report")).toMatchObject({
      answer,
      mends: [backfillOf("01:00")],
    });
    await app.as("cy").schedules.pause("report", { until: "2027-03-01T02:30Z" });
    await app.advance("100m");
    expect((await app.schedules.why("report")).answer).toContain(
      "paused until 2027-03-01 02:30:00 +00:00 by cy",
    );
  });

  test("it was paused by plain SQL, or by its own failures", async () => {
    const database = await create();
    const app = await runningApp(database);
    await app.schedules.create({ ...hourly, task: "break", pauseAfterFailures: 1 });
    await app.advance("2h");
    expect((await app.schedules.why("report")).answer).toContain("paused after 1 failure");
    // Triggers go by the database's own clock.
    const real = await idleApp(database, {}, { at: Date.now() });
    await real.schedules.create({ ...hourly, name: "sql" });
    await sql(database, "UPDATE tidebeat_schedules SET enabled = false WHERE name = 'sql'");
    real.pass("2h");
    expect((await real.schedules.why("sql")).answer).toMatch(/it was paused .*sql/);
  });

  test("its queue or its tenant was paused, and by whom", async () => {
    const app = await runningApp(await create());
    await app.tenants.create({ id: "acme" });
    await app.schedules.createMany([hourly, { ...hourly, tenant: "acme" }]);
    await app.as("ana").queues.pause("default");
    await app.as("ben").tenants.pause("acme");
    await app.advance("1h");
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "queue_paused",
      answer: expect.stringContaining('queue "default" was paused by ana'),
      mends: ["tidebeat queue resume default"],
    });
    const backfill = backfillOf("01:00", "01:00", "report --tenant acme");
    expect(await app.schedules.why("acme: report")).toMatchObject({
      kind: "tenant_paused",
      answer: expect.stringContaining('its tenant "acme" was paused by ben'),
      mends: ["tidebeat tenant resume acme", backfill],
    });
    await app.tenants.resume("acme");
    expect(await app.tenant("acme").schedules.why("report")).toMatchObject({
      kind: "tenant_paused",
      mends: [backfill],
    });
  });

  test("it was invalid, also once it has been mended", async () => {
    const database = await create();
    const app = await idleApp(database, {}, { at: Date.now() });
    await app.schedules.create(hourly);
    await sql(database, "UPDATE tidebeat_schedules SET cron = '61 * * * *'");
    await sql(database, "INSERT INTO tidebeat_schedules (name, task) VALUES ('born', 'work')");
    app.pass("3h");
    await fire(await app.join("scheduler"));
    const why = await app.schedules.why("report");
    expect(why.answer).toContain('it was invalid (cron: "61" is not a minute');
    expect(why.mends).toContain("tidebeat schedule edit report --cron VALUE");
    expect((await app.schedules.why("born")).answer).toContain("it was invalid (timing: none");
    await app.schedules.update("report", { cron: hourly.cron });
    expect((await app.schedules.why("report", { at: why.occurrence })).kind).toBe("invalid");
  });

  test("it was retired, removed, or had ended", async () => {
    const database = await create();
    const old = await idleApp(database, { schedules: [hourly] });
    await (await old.join("scheduler")).presence.stop();
    const app = await runningApp(database, { schedules: [] });
    await app.schedules.create({ ...hourly, name: "once", maxRuns: 1 });
    await app.schedules.create({ ...hourly, name: "gone" });
    await app.as("ana").schedules.remove("gone");
    await app.advance("2h");
    expect((await app.schedules.why("report")).kind).toBe("retired");
    expect((await app.schedules.why("gone")).answer).toMatch(/^It was removed by ana/);
    expect(await app.schedules.why("once")).toMatchObject({
      kind: "ended",
      mends: ["tidebeat schedule reset once"],
    });
    await expect(app.schedules.why("reprot")).rejects.toThrow(/did you mean "report"/i);
  });

  test("its task is paused; then its run is cancelled, and deleted behind our back", async () => {
    const database = await create();
    const app = await runningApp(database);
    await app.schedules.create(hourly);
    await app.tasks.pause("work");
    await app.advance("1h");
    const { kind, mends, run } = await app.schedules.why("report");
    expect([kind, mends]).toEqual(["task_paused", ["tidebeat task resume work"]]);
    await app.as("ana").runs.cancel(run.id);
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "cancelled",
      answer: expect.stringMatching(/was cancelled before it started: .*ana/),
      mends: [`tidebeat run retry ${run.id}`],
    });
    await sql(database, "DELETE FROM tidebeat_finished_runs");
    expect(await app.schedules.why("report")).toMatchObject({
      kind: "unknown",
      mends: [backfillOf("01:00")],
    });
  });

  test("it is running", async () => {
    const asks = defineTask("asks", { run: async () => (await app.schedules.why("report")).kind });
    const app = await runningApp(await create(), { tasks: [asks] });
    await app.schedules.create({ ...hourly, task: "asks" });
    await app.advance("1h");
    expect((await app.schedules.why("report")).run.result).toBe("running");
  });

  test("its history is pruned", async () => {
    const app = await runningApp(await create(), { retention: "1h" });
    await app.schedules.create(hourly);
    await app.advance("4h");
    expect(await app.schedules.why("report", { at: "2027-03-01 01:00" })).toMatchObject({
      kind: "pruned",
      mends: [`${backfillOf("01:00")} --force`],
    });
  });

  test("an instant is not an occurrence, with the two nearest", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, except: ["2027-03-02"] });
    await app.advance("1h");
    expect(await app.schedules.why("report", { at: "2027-03-01 01:30" })).toMatchObject({
      kind: "not_an_occurrence",
      nearest: { before: new Date("2027-03-01T01:00Z"), after: new Date("2027-03-01T02:00Z") },
      mends: ["tidebeat schedule why report --at 2027-03-01T01:00:00Z"],
    });
    expect((await app.schedules.why("report", { at: "2027-03-02 09:00" })).answer).toContain(
      "is on a date that its except lists",
    );
    await expect(app.schedules.why("report", { at: "soon" })).rejects.toMatchObject({
      field: "at",
    });
  });

  test("runs of an earlier timing are found, and the new timing owes no past", async () => {
    const app = await runningApp(await create());
    await app.advance("250ms");
    await app.schedules.create({ name: "report", task: "work", every: "1h" });
    await app.advance("90m");
    expect((await app.schedules.why("report", { at: "2027-03-01 01:10" })).kind).toBe("ran");
    await app.schedules.update("report", { cron: "30 * * * *" });
    expect((await app.schedules.why("report")).answer).toContain("01:10:00.250 +00:00; run");
    expect((await app.schedules.why("report", { at: "2027-03-01 01:30" })).kind).toBe("edited");
  });

  test("a tenant learns nothing of what a schedule did before it was moved there", async () => {
    const app = await runningApp(await create());
    await app.tenants.create({ id: "acme" });
    await app.schedules.create(hourly);
    await app.advance("1h");
    await app.schedules.update("report", { tenant: "acme" });
    expect(await app.tenant("acme").schedules.why("report")).toMatchObject({
      answer: "It came to this tenant only at 2027-03-01 01:10:00 +00:00.",
      run: null,
    });
    expect((await app.schedules.why("acme: report")).kind).toBe("ran");
  });

  test("a tenant cannot ask about another's schedule, nor anyone about a source", async () => {
    const app = await runningApp(await create());
    await app.tenants.create({ id: "acme" });
    await app.schedules.createMany([hourly, { ...hourly, name: "each", tenants: "all" }]);
    const { why } = app.tenant("acme").schedules;
    await expect(why("report")).rejects.toMatchObject({ code: "not_found" });
    await expect(why({ name: "report", tenant: "public" })).rejects.toMatchObject({
      code: "forbidden",
    });
    await expect(app.schedules.why("each")).rejects.toThrow("choose one tenant's copy");
    await app.schedules.pause("each");
    await app.advance("1h");
    expect((await why("each")).mends[0]).toBe("tidebeat schedule resume each");
  });
});

test.each(['it\'s $HOME; `x` "y" *', "--all", "~", "a\u202eb", "größe"])(
  "a shell reads the name %j in a mend as one word",
  async (name) => {
    const app = await runningApp(":memory:");
    await app.schedules.create({ ...hourly, name, enabled: false });
    const [mend] = (await app.schedules.why(name)).mends;
    const script = `tidebeat() { printf '%s\\n' "$@"; }; ${mend}`;
    const words = execFileSync("bash", ["-c", script], { encoding: "utf8" }).trimEnd().split("\n");
    expect(words).toEqual(["schedule", "resume", ...(name === "--all" ? ["--"] : []), name]);
  },
);
