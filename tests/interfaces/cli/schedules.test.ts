import { describe, expect, test } from "vitest";
import { SPEC_FIELDS } from "../../../src/core/model/schedule-fields.js";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

const tasks = [defineTask("feeds.poll", { run: () => "polled" })];
const names = (schedules) => schedules.map(({ displayName }) => displayName);

describe.each(databases)("$name", ({ create }) => {
  test("every command that takes or shows a timing gives its warnings", async () => {
    const files = {
      "s.yaml": 'schedules:\n  - { name: f, task: feeds.poll, cron: "*/90 * * * *" }\n',
    };
    const { ok, cli, json } = await shellWithApp(create, { tasks }, files);
    const mend = 'set every to "90 minutes"';
    expect((await cli('next --cron "*/90 * * * *"')).stderr).toContain(mend);
    expect(await ok('schedule add s --task feeds.poll --cron "*/90 * * * *"')).toContain(mend);
    expect(await ok("schedule show s")).toContain(mend);
    expect(await ok("apply s.yaml --dry-run")).toContain(mend);
    expect(await ok('schedule edit s --cron "0 0 9 ? * 2" --dialect quartz')).not.toContain(
      "warning",
    );
    expect(await json("schedule upcoming s --count 2")).toEqual([
      "2027-03-01T09:00:00.000Z",
      "2027-03-08T09:00:00.000Z",
    ]);
  });

  test("a schedule is added, shown, edited, paused, resumed, reset and removed", async () => {
    const { app, ok, cli, json } = await shellWithApp(create, { tasks });
    expect(await ok("schedule add poll --task feeds.poll --every 5m")).toBe(
      'Added "poll": Every 5 minutes.\nNext run: 2027-03-01 08:05:00Z (in 5 min).\n',
    );
    await app.advance("11m");
    expect(await ok("schedule list --task feeds.poll")).toBe(
      "NAME  TASK        STATUS  NEXT RUN                         LAST RUN   RUNS  TIMING\n" +
        "poll  feeds.poll  active  2027-03-01 08:15:00Z (in 4 min)  1 min ago  2     Every 5 minutes\n",
    );
    expect(await ok('schedule edit poll --cron "0 10 * * *" --timezone Europe/Berlin')).toContain(
      "Next run: 2027-03-01 10:00:00 +01:00 (in 49 min).",
    );
    expect(await ok("schedule show poll")).toMatch(/^cron +0 10 \* \* \*$/m);
    expect(await ok("schedule pause poll")).toContain("It is paused.");
    expect(await ok('schedule pause poll --until "2027-03-03 09:00"')).toContain(
      "It is paused until 2027-03-03 09:00:00 +01:00",
    );
    expect(await json("schedule resume poll")).toMatchObject({ status: "active", every: null });
    expect(await json("schedule reset poll")).toMatchObject({ runCount: 0, lastRunAt: null });
    expect(await json("schedule trigger poll")).toMatchObject({ origin: "trigger" });
    expect((await cli("schedule show pol")).stderr).toContain('did you mean "poll"?');
    await ok("schedule remove poll");
    expect(await app.schedules.get("poll")).toBeNull();
  });

  test("every field has a flag of its own name, and can be unset", async () => {
    const { ok, json } = await shellWithApp(create);
    await ok("tenant add acme");
    await ok("calendar add bank");
    const lines = {
      a: `--every 1h --aligned --input '{"a":1}' --args '[2]' --headers '{"h":"x"}' --no-enabled --start-at 2027-04-01 --end-at 2028-01-01 --max-runs 3 --catch-up all --catch-up-within 1d --overlap queue --except 2027-05-01,2027-06-01..2027-06-03 --paused-until 2027-03-05 --pause-after-failures 2 --alert-after 2d --jitter 5s --expires-in 1m --queue q --priority 0 --exchange e --routing-key k --description "a, b" --labels team=a,b,env=prod --label tier=1`,
      b: '--cron "0 9 1 * mon" --days either --dialect unix --timezone tenant --tenants all --editable',
      c: "--solar sunset --latitude -33.9 --longitude -70.6 --shift -30m --tenant acme",
      d: '--at "2027-07-01 09:00" --timezone Asia/Tokyo',
      e: "--rrule FREQ=WEEKLY;BYDAY=MO",
      f: '--cron "0 17 * * *" --calendar bank --workday -1',
      g: "--every 5h --calendar bank --on-closed-day next --between 8:30-17:00",
    };
    const flags = fieldsIn(Object.values(lines).join(" "));
    expect(SPEC_FIELDS.filter((field) => !flags.has(field))).toEqual(["name", "task"]);
    const added = {};
    for (const [name, line] of Object.entries(lines)) {
      added[name] = await json(`schedule add ${name} --task t ${line}`);
    }
    expect(added).toMatchObject({
      a: {
        ...{ every: "1h", aligned: true, input: { a: 1 }, args: [2], headers: { h: "x" } },
        ...{ enabled: false, startAt: "2027-04-01T00:00:00.000Z", maxRuns: 3, catchUp: "all" },
        ...{ endAt: "2028-01-01T00:00:00.000Z", pausedUntil: "2027-03-05T00:00:00.000Z" },
        ...{ catchUpWithin: "1d", overlap: "queue", pauseAfterFailures: 2, alertAfter: "2d" },
        ...{ jitter: "5s", expiresIn: "1m", queue: "q", priority: 0, exchange: "e" },
        ...{
          routingKey: "k",
          description: "a, b",
          labels: { team: "a,b", env: "prod", tier: "1" },
        },
        except: ["2027-05-01", "2027-06-01..2027-06-03"],
      },
      b: { days: "either", timezone: "tenant", tenants: "all", editable: true },
      c: { latitude: -33.9, longitude: -70.6, shift: "-30m", tenant: "acme" },
      d: { at: "2027-07-01T00:00:00.000Z" },
      e: { rrule: "FREQ=WEEKLY;BYDAY=MO" },
      f: { calendar: "bank", workday: -1 },
      g: { onClosedDay: "next", between: "08:30-17:00" },
    });
    expect(await json("schedule edit a --unset end-at,max_runs,input --enabled true")).toEqual(
      expect.objectContaining({ endAt: null, maxRuns: null, input: {}, enabled: true, queue: "q" }),
    );
  });

  test("a taken name is refused, unless the flags say to replace or to keep", async () => {
    const { cli, ok, json } = await shellWithApp(create);
    await ok("schedule add a --task t --every 1h");
    expect((await cli("schedule add a --task t --every 2h")).code).toBe(1);
    expect((await json("schedule add a --task t --every 2h --if-absent")).every).toBe("1h");
    expect((await json("schedule add a --task t --every 2h --replace")).every).toBe("2h");
  });

  test("a filter edits, pauses, resumes and removes in bulk, and a dry run changes nothing", async () => {
    const { app, ok, json } = await shellWithApp(create);
    await app.schedules.createMany([
      { name: "a1", task: "a", every: "10s", labels: { team: "x" } },
      { name: "a2", task: "a", every: "20s" },
      { name: "b1", task: "b", every: "10s" },
    ]);
    const before = await app.schedules.list();
    expect(await ok("schedule pause --task a --dry-run")).toMatch(
      /a1 .*\na2 .*\nWould pause 2 schedules\. Nothing was changed\./,
    );
    await ok("schedule remove a1 --dry-run");
    await ok("schedule edit --where-every 10s --every 1m --dry-run");
    expect(await app.schedules.list()).toEqual(before);

    expect((await json("schedule edit --where-every 10s --every 1m")).count).toBe(2);
    expect(names(await json("schedule list --every 1m"))).toEqual(["a1", "b1"]);
    expect((await json("schedule edit --where-label team=x --queue fast")).count).toBe(1);
    await ok('schedule pause --name "a*"');
    expect(names(await json("schedule list --status paused"))).toEqual(["a1", "a2"]);
    await ok("schedule resume --label team=x");
    expect(await ok("schedule remove --status paused")).toContain("Removed 1 schedule.");
    expect(names(await json("schedule list --search 1"))).toEqual(["a1", "b1"]);
  });

  test("changes name the person and the door, and can be reverted", async () => {
    const { app, cli, ok, json } = await shellWithApp(create);
    await ok("schedule add a --task t --every 1h");
    await app.advance("3m");
    await ok("schedule edit a --every 2h --version 1");
    await ok("schedule edit a --every 3h --version 2 --dry-run");
    for (const flags of ["--version 1", "--version 1 --dry-run"]) {
      expect(await cli(`schedule edit a --every 3h ${flags}`)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("at version 2, not 1"),
      });
    }
    expect(await ok("schedule changes a")).toMatch(
      /^2 .* dana +cli +updated +every: "1h" → "2h"$/m,
    );
    expect(await json("schedule revert a 1")).toMatchObject({ every: "1h", version: 3 });
    expect(await json("schedule last-change")).toBe("2027-03-01T08:03:00.000Z");
  });

  test("why names the outage, and its mend is a command that makes the missed run", async () => {
    const { app, cli, ok } = await shellWithApp(create, { tasks });
    await ok('schedule add "it\'s hourly" --task feeds.poll --cron "0 * * * *"');
    await app.downFor("115m");
    const { code, stdout } = await cli(["schedule", "why", "it's hourly"]);
    expect(code).toBe(1);
    expect(stdout).toMatch(/no scheduler/i);
    expect(stdout).toMatch(/^ {2}tidebeat schedule backfill 'it'\\''s hourly' --from/m);
    const range = /--from \S+ --to \S+/.exec(stdout)[0];

    const backfill = `schedule backfill "it's hourly" ${range}`;
    expect(await ok(`${backfill} --dry-run`)).toMatch(
      /^Would make 1 run, for 2027-03-01 09:00:00Z/,
    );
    const made = await cli(backfill, { tty: true });
    expect(made.stderr).toMatch(/^Making 1 run\.\n.*░{30} 0\/1.*█{30} 1\/1/s);
    expect(await ok(backfill)).toBe("Made 0 runs.\n1 occurrence had a run already.\n");
    await app.settle();
    expect(await ok(`schedule why "it's hourly" --at "2027-03-01 09:00"`)).toMatch(/succeeded/);
  });

  test("what export prints, apply takes back unchanged; an edit shows as a diff", async () => {
    const { app, cli, ok } = await shellWithApp(create);
    await ok(`schedule add a --task t --every 1h --input '{"id":1533947986218845197}'`);
    await ok("schedule add b --task t --every 1h");
    for (const input of [await ok("export"), await ok("export --json")]) {
      expect(input).toContain("1533947986218845197");
      expect(await ok("apply -", { input })).toContain(
        "0 created, 0 updated, 0 removed, 2 unchanged",
      );
    }
    const input = (await ok("export --name a")).replace("1h", "2h");
    expect(await ok("apply - --dry-run", { input })).toMatch(/~ a\n +every: "1h" -> "2h"/);
    expect((await app.schedules.get("a")).every).toBe("1h");
    await ok("apply - --prune", { input });
    expect((await app.schedules.get("a")).every).toBe("2h");
    expect(await app.schedules.get("b")).toBeNull();
    const bad = await cli("apply -", { input: input.replace("2h", "2") });
    expect(bad).toMatchObject({ code: 2, stderr: expect.stringMatching(/line \d+: .*every/) });
  });
});

function fieldsIn(line) {
  const flags = [...line.matchAll(/--(?:no-)?([a-z-]+)/g)].map(([, flag]) => flag);
  return new Set(flags.map((flag) => flag.replace(/-./g, (pair) => pair[1].toUpperCase())));
}
