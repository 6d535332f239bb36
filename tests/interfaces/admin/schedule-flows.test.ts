// Slow: needs real servers.
import { describe, expect, test } from "vitest";
import { jsonTextOf, rawJson } from "../../../src/core/model/json.js";
import { SPEC_FIELDS } from "../../../src/core/model/schedule-fields.js";
import { missing } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { useBrowser } from "./browser.js";

describe.skipIf(missing("chromium"))("schedules in a browser", () => {
  const browse = useBrowser();
  const names = "#results a.name";

  test("the form has every field, and offers the announced tasks and the zones with offsets", async () => {
    const { page, visit } = await browse(await openAdmin());
    await visit("/schedules/new");
    const fields = await page
      .locator("main form [name]")
      .evaluateAll((all) => all.map(({ name }) => name));
    expect(fields).toEqual(expect.arrayContaining(SPEC_FIELDS));
    expect(await page.locator("#tasks option[value=fussy]").count()).toBe(1);
    expect(await page.locator("#zones option[value='Asia/Kolkata']").getAttribute("label")).toBe(
      "GMT+05:30",
    );
  });

  test("a timing is put in words as it is typed, with five occurrences and the clock change", async () => {
    const admin = await openAdmin();
    const { visit, field, fill, press, text, texts } = await browse(admin);
    await visit("/schedules/new");
    await field("Cron").check();
    await fill({ "Cron line": "61 2 * * *" });
    await expect.poll(() => text("#outlook")).toContain('"61" is not a minute');
    await fill({ "Cron line": "30 2 * * *", "Time zone": "Europe/Berlin" });
    await expect
      .poll(() => texts("#outlook time, .clock-change"))
      .toEqual([
        ...["Fri 26 Mar 02:30", "Sat 27 Mar 02:30", "Clocks go forward 1 hour, to GMT+02:00"],
        ...["Sun 28 Mar 03:00", "Mon 29 Mar 02:30", "Tue 30 Mar 02:30"],
      ]);
    expect(await text("#outlook .summary")).toBe("At 02:30 every day");

    await fill({ Name: "billing", Task: "not.announced", Input: '{"id": 1533947986218845197}' });
    await press("Create schedule");
    expect(await text("h1")).toBe("billing");
    const created = await admin.beat.schedules.get("billing");
    expect(created).toMatchObject({
      task: "not.announced",
      cron: "30 2 * * *",
      zone: "Europe/Berlin",
      enabled: true,
    });
    expect(jsonTextOf(created, "input")).toBe('{"id": 1533947986218845197}');
    expect(await text("#definition pre")).toContain("1533947986218845197");
  });

  test("each mistake is shown beside its field, and what was typed is kept", async () => {
    const admin = await openAdmin();
    const { page, visit, field, fill, press, text } = await browse(admin);
    await visit("/schedules/new");
    await field("Cron").check();
    await page.getByText("Policies", { exact: true }).click();
    const typed = {
      Name: "draft",
      "Cron line": "0 25 * * *",
      Input: "{'a': 1}",
      Jitter: "5",
      "Pause after failures": "three",
    };
    await fill(typed);
    await expect.poll(() => text("#field-input-notes .error")).toContain("Not JSON");
    await press("Create schedule");
    const messages = {
      task: "required",
      cron: '"25"',
      input: "double quotes",
      jitter: '"5"',
      pauseAfterFailures: '"three"',
    };
    for (const [name, words] of Object.entries(messages))
      expect(await text(`#field-${name}-notes .error`)).toContain(words);
    for (const [label, value] of Object.entries(typed))
      expect(await field(label).inputValue()).toBe(value);
    expect(await page.evaluate("document.activeElement.name")).toBe("task");
    expect(await admin.beat.schedules.get("draft")).toBeNull();
  });

  test("saving an untouched form changes nothing, and another kind of timing replaces the first", async () => {
    const admin = await openAdmin();
    const { schedules } = admin.beat;
    const before = await schedules.create({
      ...{
        name: "full",
        task: "echo",
        every: "90m",
        timezone: "Asia/Tokyo",
        input: rawJson('{"a":\n 1.0}'),
      },
      ...{
        startAt: "2027-03-26T00:00:00.250Z",
        except: ["2027-12-25"],
        labels: { "a=b": " c " },
        description: "\none\r\ntwo ",
      },
      ...{ priority: 0, headers: { trace: true }, overlap: "skip" },
    });
    const { page, visit, field, fill, press } = await browse(admin);
    await visit("/schedules/edit?name=full");
    await press("Save");
    expect(await schedules.get("full")).toEqual(before);

    await press("Edit");
    await page.getByLabel("Once").check();
    await fill({ At: "2027-04-01 09:00", Priority: "" });
    await field("Active").uncheck();
    await press("Save");
    const { labels, description, startAt } = before;
    expect(await schedules.get("full")).toMatchObject({
      every: null,
      at: new Date("2027-04-01T00:00Z"),
      priority: null,
      enabled: false,
      labels,
      description,
      startAt,
    });
  });

  test("a save over someone else's edit is caught, and saving again keeps both", async () => {
    const admin = await openAdmin();
    const { schedules } = admin.beat;
    await schedules.create({ name: "shared", task: "echo", every: "1h" });
    const { visit, field, fill, press, text } = await browse(admin);
    await visit("/schedules/edit?name=shared");
    await field("Interval").check();
    await fill({ Every: "2h" });
    await admin.beat.as("colleague").schedules.update("shared", { every: "3h", jitter: "5s" });
    await press("Save");
    expect(await text("#notice")).toMatch(/Not saved: colleague changed .*Every and Jitter/);
    expect(await text("#field-every-notes .error")).toBe("The other edit set this to 3h");
    expect((await schedules.get("shared")).every).toBe("3h");
    await press("Save");
    expect(await schedules.get("shared")).toMatchObject({ every: "2h", jitter: "5s" });
  });

  test("search and filters narrow the list, and are kept in the address", async () => {
    const admin = await openAdmin();
    await admin.beat.schedules.createMany([
      { name: "report-a", task: "fussy", input: { error: "no" }, every: "10m" },
      { name: "report-b", task: "echo", every: "1h", enabled: false },
      { name: "other", task: "echo", every: "1h" },
    ]);
    await admin.advance("31m");
    const { page, visit, field, fill, text, texts } = await browse(admin);
    await visit("/schedules");
    await fill({ Search: "REPORT" });
    await expect.poll(() => texts(names)).toEqual(["report-a", "report-b"]);
    expect(await text("tbody tr")).toMatch(/Every 10 minutes\s+in 9 min/);
    expect(await page.getByRole("img", { name: "3 of the last 3 runs failed" }).count()).toBe(1);
    await field("Status").selectOption("paused");
    await expect.poll(() => texts(names)).toEqual(["report-b"]);
    expect(new URL(page.url()).search).toBe("?search=REPORT&status=paused");
    await page.reload();
    expect(await texts(names)).toEqual(["report-b"]);
    await fill({ Search: "nowhere" });
    await expect.poll(() => text("#results")).toContain("Nothing matches");
  });

  test("the ticked are paused, resumed, run now and, once confirmed, deleted", async () => {
    const admin = await openAdmin();
    const { schedules, runs } = admin.beat;
    await schedules.createMany(
      ["s1", "s2", "s3"].map((name) => ({ name, task: "echo", every: "1h" })),
    );
    const { visit, field, press, text, texts } = await browse(admin);
    const withTicked = async (button) => {
      for (const name of ["s1", "s3"]) await field(`Tick ${name}`).check();
      await press(button);
    };
    const paused = async () =>
      (await schedules.list({ status: "paused" })).items.map(({ name }) => name);
    await visit("/schedules?task=echo");
    await withTicked("Pause");
    expect([await text("[role=status]"), await paused()]).toEqual([
      "Paused 2 schedules.",
      ["s1", "s3"],
    ]);
    await withTicked("Resume");
    expect(await paused()).toEqual([]);
    await withTicked("Run now");
    expect((await runs.list()).items.map(({ schedule }) => schedule)).toEqual(["s3", "s1"]);
    await withTicked("Delete");
    expect([await text("h1"), (await schedules.get("s1")).name]).toEqual([
      "Delete 2 schedules?",
      "s1",
    ]);
    await press("Delete");
    expect(await texts(names)).toEqual(["s2"]);
  });

  test("the detail page charts durations, explains a gap, backfills it and reverts a change", async () => {
    const admin = await openAdmin();
    const { schedules, runs } = admin.beat;
    await schedules.create({
      name: "hourly",
      task: "slow",
      input: { ms: 1_500 },
      cron: "0 * * * *",
    });
    await admin.advance("70m");
    await admin.beat.as("colleague").schedules.pause("hourly");
    await admin.advance("2h");
    const { visit, fill, press, text } = await browse(admin);
    await visit("/schedules/show?name=hourly");
    expect(await text("#durations")).toContain("median 1.5 s");
    expect(await text("#runs tbody")).toMatch(/Succeeded\s+13:00:00\s+1.5 s/);

    await fill({ Time: "2027-03-25 14:00" });
    await press("Explain");
    expect(await text("#why [role=status]")).toMatch(/paused.*colleague/s);

    await fill({ From: "2027-03-25 13:00", To: "2027-03-25 15:00" });
    await press("Count the runs");
    expect(await text(".question h2")).toBe("Backfill 2 runs?");
    expect((await runs.list({ origin: "backfill" })).items).toHaveLength(0);
    await press("Backfill");
    expect((await runs.list({ origin: "backfill" })).items).toHaveLength(2);

    expect(await text("#changes li")).toMatch(/Paused by colleague/);
    await schedules.update("hourly", { jitter: "5s" });
    await visit("/schedules/show?name=hourly");
    await press("Revert to this: version 1");
    await press("Revert");
    expect(await schedules.get("hourly")).toMatchObject({
      jitter: null,
      enabled: false,
      version: 4,
    });
    expect(await text("#changes li")).toMatch(/by staff.* admin /);
  });

  test("a search goes on by itself past the rows that one page looks at", async () => {
    const admin = await openAdmin();
    const filler = Array.from({ length: 20_001 }, (_, n) => ({
      name: `m${n}`,
      task: "echo",
      every: "1h",
    }));
    await admin.beat.schedules.createMany([
      ...filler,
      ...["a-needle", "z-needle"].map((name) => ({ ...filler[0], name })),
    ]);
    expect((await admin.request("/schedules?search=needle")).text).not.toContain("z-needle");
    const { visit, texts } = await browse(admin);
    await visit("/schedules?search=needle");
    await expect.poll(() => texts(`${names}, [rel=next]`)).toEqual(["a-needle", "z-needle"]);
  });
});
