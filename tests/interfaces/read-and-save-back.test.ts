// Reading a schedule and saving it back changes nothing, at any door.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { defineTask, rawJson } from "../../src/index.js";
import { range, seeded } from "../core/timing/seeded.js";
import { open } from "../operations/schedules/apps.js";
import { databases, sql } from "../support/index.js";
import { openAdmin } from "./admin/admin.js";
import { shell } from "./cli/terminal.js";

const TIMINGS = [
  { at: "2027-06-01 09:00" },
  { at: "2027-10-31 02:30" },
  { at: "2027-06-01T09:00:00.123+02:00" },
  { at: "2027-03-01" },
  { every: "90m", aligned: false },
  { every: "15m", aligned: true },
  { cron: { hour: 7, minute: 30 } },
  { cron: "0 9 13 * fri", days: "both" },
  { solar: "sunrise", latitude: 52.52, longitude: 13.405, shift: "-30m" },
  { rrule: "FREQ=WEEKLY;BYDAY=MO;BYHOUR=9" },
];
const OPTIONAL = {
  timezone: ["tenant", "tenant", "Europe/Berlin", "UTC"],
  input: [
    rawJson('{"id": 1533947986218845197, "x": 1.0, "2": "é", "1": []}'),
    { token: "secret", users: [{ token: "a" }, { token: "b" }] },
    null,
    "text",
  ],
  args: [rawJson("[1.0,  2]")],
  headers: [rawJson('{"n": 1e3}')],
  startAt: ["2027-02-01 09:00"],
  endAt: ["2028-01-01", new Date("2029-01-01T00:00:00.250Z")],
  except: ["2027-12-25", ["2027-12-24", "2027-12-31"]],
  enabled: [false],
  pausedUntil: ["2027-05-01 06:00"],
  maxRuns: [3],
  catchUp: ["latest", "all"],
  catchUpWithin: ["2h"],
  overlap: ["allow", "queue"],
  priority: [0, 5],
  jitter: ["30s"],
  editable: [true],
  description: ["two\nlines ", " <b>&amp;", ""],
  labels: [
    { team: "a=b", "x y": " z" },
    { b: "1", a: "2" },
  ],
};
const PLACES = [{}, { tenant: "sydney" }, { tenants: "all" }, { tenants: ["sydney"] }];

function anySchedule(seed) {
  const { pick, below } = seeded(seed * 7_919);
  const chosen = Object.entries(OPTIONAL).filter(() => below(3) === 0);
  return {
    ...{ name: `s${seed}`, task: pick(["echo", "secretive"]), ...TIMINGS[seed % TIMINGS.length] },
    ...pick(PLACES),
    ...Object.fromEntries(chosen.map(([key, values]) => [key, pick(values)])),
  };
}

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'" };
const unescaped = (html = "") =>
  html.replace(/&(amp|lt|gt|quot|#39);/g, (_, name) => ENTITIES[name]);

/** What a browser would post for the page's last form, untouched. */
function fieldsOf(html) {
  const form = html
    .slice(html.lastIndexOf("<form", html.indexOf('name="opened"')))
    .split("</form>")[0];
  const attribute = (tag, name) => unescaped(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1]);
  const controls = form.matchAll(/<input[^>]*>|<(textarea|select)[^>]*>(.*?)<\/\1>/gs);
  return [...controls].flatMap(([tag, kind, inner]) => {
    const name = attribute(tag, "name");
    if (kind === "textarea")
      return [[name, unescaped(inner).replace(/^\n/, "").replaceAll("\n", "\r\n")]];
    if (kind === "select")
      return [
        [
          name,
          attribute(
            (/<option[^>]* selected[^>]*>/.exec(inner) ?? /<option[^>]*>/.exec(inner))[0],
            "value",
          ),
        ],
      ];
    if (!/type="(checkbox|radio)"/.test(tag)) return [[name, attribute(tag, "value")]];
    return / checked/.test(tag) ? [[name, attribute(tag, "value") || "on"]] : [];
  });
}

describe.each(databases)("$name", ({ create }) => {
  test("at every door, for seeded schedules, their copies, and declared and retired ones", async () => {
    const database = await create();
    const tasks = [defineTask("secretive", { mask: ["token", "users.*.token"], run() {} })];
    const declared = ["declared", "retired"].map((name) => ({ name, task: "echo", every: "1d" }));
    for (const schedules of [declared, declared.slice(0, 1)]) {
      await (await open(database, { tasks, schedules }, "2027-03-25T12:00Z")).close();
    }
    const { beat, handler, key, request, clock, settle } = await openAdmin({ database });
    await beat.tenants.create({ id: "sydney", timezone: "Australia/Sydney" });
    await beat.schedules.createMany([
      { name: "launch", task: "echo", at: "2027-06-01 09:00", timezone: "tenant", tenants: "all" },
      ...range(1, 20).map(anySchedule),
    ]);
    await settle();
    const rows = () =>
      sql(
        database,
        "SELECT CAST(input AS text) AS exact, t.* FROM tidebeat_schedules AS t ORDER BY id",
      );
    const stored = await rows();
    clock.instant += 60_000;

    globalThis.readBackClock = clock;
    const files = { "tidebeat.config.mjs": "export default { clock: globalThis.readBackClock };" };
    const cli = shell({ files, env: { TIDEBEAT_DB: database } });
    const queryOf = ({ name, tenant }) => new URLSearchParams(tenant ? { name, tenant } : { name });
    const overRest =
      (rewrite) =>
      async ({ name, tenant }) => {
        const url = `http://admin.test/jobs/api/v1/schedules/${name}${tenant ? `?tenant=${tenant}` : ""}`;
        const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
        const body = rewrite(await (await handler(new Request(url, { headers }))).text());
        const answer = await handler(new Request(url, { method: "PUT", headers, body }));
        expect(answer.status, await answer.text()).toBe(200);
      };
    const forEach = {
      upsert: async (ref) => beat.schedules.upsert(await beat.schedules.get(ref)),
      update: async (ref) => beat.schedules.update(ref, { ...(await beat.schedules.get(ref)) }),
      "PUT of the text": overRest((text) => text),
      "PUT of what was parsed": overRest((text) => JSON.stringify(JSON.parse(text), null, 2)),
      async form(ref) {
        const path = `/schedules/edit?${queryOf(ref)}`;
        expect((await request(path, fieldsOf((await request(path)).text))).status).toBe(303);
      },
    };
    const { items } = await beat.schedules.list({ limit: 1000 });
    for (const [door, saveBack] of Object.entries(forEach)) {
      for (const schedule of items) await saveBack(schedule);
      expect(await rows(), door).toEqual(stored);
    }
    for (const format of ["yaml", "json"]) {
      await beat.schedules.apply(await beat.schedules.export({}, { format }));
      expect(await rows(), format).toEqual(stored);
    }
    writeFileSync(join(cli.cwd, "all.yaml"), await cli.ok("export"));
    await cli.ok("apply all.yaml");
    expect(await rows(), "the command").toEqual(stored);
    delete globalThis.readBackClock;

    // An edit of one field in what was read changes that field alone.
    for (const shown of items.filter(({ sourceId }) => sourceId === null)) {
      await beat.schedules.upsert({ ...shown, description: "edited" });
      const [{ fields }] = (await beat.schedules.changes(shown)).items;
      expect(
        fields.map(({ field }) => field),
        shown.name,
      ).toEqual(["description"]);
    }
    await expect(
      beat.schedules.upsert(items.find(({ name }) => name === "launch")),
    ).rejects.toMatchObject({ code: "conflict" });
    await expect(beat.schedules.upsert({ ...items[0], crn: "x" })).rejects.toMatchObject({
      field: "crn",
    });
  });
});
