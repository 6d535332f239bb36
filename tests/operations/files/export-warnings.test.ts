import { describe, expect, test } from "vitest";
import { shellWithApp } from "../../interfaces/cli/terminal.js";
import { databases } from "../../support/index.js";
import { noop } from "../runs/apps.js";

const REPEATING = {
  fired: { at: "2027-03-01T08:01:00Z" },
  "fired for all": { at: "2027-03-01T08:01:00Z", tenants: "all" },
  limited: { every: "1m", maxRuns: 2 },
  "half way": { every: "1m", maxRuns: 100 },
  counted: { rrule: "FREQ=MINUTELY;COUNT=2" },
};
const HARMLESS = {
  ahead: { at: "2027-04-01T08:00:00Z" },
  endless: { every: "1m" },
  over: { every: "1m", maxRuns: 100, endAt: "2027-03-01T08:03:00Z" },
  unused: { cron: "0 3 * * *", maxRuns: 1 },
  dated: { rrule: "DTSTART:20270301T080100Z\nRRULE:FREQ=MINUTELY;COUNT=2" },
};

describe.each(databases)("$name", ({ create }) => {
  test("an export names the schedules that would repeat work in another database", async () => {
    const { app, cli } = await shellWithApp(create, { tasks: [noop] });
    await app.tenants.create({ id: "acme" });
    for (const [name, timing] of Object.entries({ ...REPEATING, ...HARMLESS })) {
      await app.schedules.create({ name, task: noop, ...timing });
    }
    await app.advance("5m");
    const expected = Object.keys(REPEATING).sort();

    const warned = [];
    await app.schedules.export({}, { onWarning: ({ schedule }) => warned.push(schedule) });
    expect(warned.sort()).toEqual(expected);

    const { code, stdout, stderr } = await cli("export");
    const named = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name).sort();
    expect(code).toBe(0);
    expect(named(stderr, /^warning: (.*): in another/gm)).toEqual(expected);
    expect(stderr).toContain("tidebeat copy --to");
    expect(named(stdout, /# Warning: .*\n {2}- name: "?([^"\n]*)/g)).toEqual(expected);
    expect(await app.schedules.apply(stdout)).toMatchObject({ created: 0, updated: 0 });
    expect(await cli("export --name ahead")).toMatchObject({ code: 0, stderr: "" });
  });
});
