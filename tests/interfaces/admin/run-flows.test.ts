// Slow: needs real servers.
import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { missing } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { useBrowser } from "./browser.js";

describe.skipIf(missing("chromium"))("runs in a browser", () => {
  const browse = useBrowser();
  const rows = "#results a.name";

  test("a run is enqueued from the form, and its page follows it to its result", async () => {
    const admin = await openAdmin();
    const { page, visit, field, fill, press, text } = await browse(admin);
    await visit("/runs");
    expect(await text("#results")).toContain("No runs yet");
    await press("Enqueue a run");
    await page.getByText("When", { exact: true }).click();
    await fill({ Task: "echo", Input: '{"greeting": "hello"}', Delay: "ten" });
    await press("Enqueue");
    expect(await text("#field-delay-notes .error")).toContain('"ten"');
    expect(await field("Input").inputValue()).toBe('{"greeting": "hello"}');
    await fill({ Delay: "10m" });
    await page.clock.install();
    await press("Enqueue");
    expect(await text("#title .badge")).toBe("Scheduled");
    await admin.advance("10m");
    await expect
      .poll(() => page.clock.fastForward(60_000).then(() => text("#title .badge")))
      .toBe("Succeeded");
    expect(await text("#run")).toMatch(/Result\s+\{\s+"greeting": "hello"/);
  });

  test("a failed run shows its stack and logs, and is retried as it was or with other input", async () => {
    const admin = await openAdmin();
    const { runs } = admin.beat;
    const { id } = await admin.beat.enqueue("fussy", { error: "out of paper" });
    await admin.settle();
    const { visit, fill, press, text } = await browse(admin);
    await visit(`/runs/${id}`);
    expect(await text("#run pre")).toMatch(/Error: out of paper\n\s+at /);
    expect(await text(".attempt")).toMatch(
      /Attempt 1\s+Failed.*info\s+about to consider out of paper/s,
    );
    await press("Retry");
    await press(`#${id}`);
    await press("Edit and retry");
    await fill({ Input: '{"error": null}' });
    await press("Retry");
    await admin.settle();
    expect((await runs.list({ retryOf: id })).items).toMatchObject([
      { state: "succeeded", input: { error: null } },
      { state: "failed", input: { error: "out of paper" } },
    ]);
  });

  test("runs are filtered by state, task, schedule, tenant, queue and time", async () => {
    const admin = await openAdmin();
    const { beat } = admin;
    await beat.tenants.create({ id: "acme" });
    await beat.enqueue("fussy", { error: "no" });
    await admin.advance("2h");
    await beat.schedules.trigger(
      await beat.schedules.create({ name: "daily", task: "echo", every: "1d" }),
    );
    await beat.enqueueMany([
      { task: "echo", tenant: "acme" },
      { task: "echo", queue: "mail" },
    ]);
    await admin.settle();
    const { page, visit, field, fill, text, texts } = await browse(admin);
    await visit("/runs");
    await field("State").selectOption("failed");
    await expect.poll(() => texts(rows)).toEqual(["fussy #1"]);
    await field("State").selectOption("");
    for (const [label, value, expected] of [
      ["Task", "fussy", ["fussy #1"]],
      ["Schedule", "daily", ["echo #2"]],
      ["Tenant", "acme", ["echo #3"]],
      ["Queue", "mail", ["echo #4"]],
      ["Since", "1h", ["echo #4", "echo #3", "echo #2"]],
      ["Until", "2027-03-25 13:00", ["fussy #1"]],
    ]) {
      await fill({ [label]: value });
      await page.keyboard.press("Enter");
      await expect.poll(() => texts(rows)).toEqual(expected);
      await fill({ [label]: "" });
    }
    await visit("/runs?since=yesterday-ish");
    expect(await text("[role=alert]")).toContain('"yesterday-ish"');
  });

  test("one run, the ticked, or all that match are cancelled and retried", async () => {
    const admin = await openAdmin();
    const { runs } = admin.beat;
    await admin.beat.enqueueMany([
      ...Array(60).fill({ task: "echo", delay: "1h" }),
      { task: "fussy", delay: "1h" },
    ]);
    const count = async (filter) => (await runs.list(filter)).items.length;
    const { visit, field, press, text, texts } = await browse(admin);
    await visit("/runs/1");
    await press("Cancel");
    expect(await text("#title .badge")).toBe("Cancelled");

    await visit("/runs?task=echo");
    await press("Next page");
    expect(await texts(rows)).toHaveLength(10);
    await field("Tick all on this page").check();
    await press("Cancel");
    expect(await text("[role=status]")).toBe(
      "Cancelled 9 of 10 runs. Only unfinished runs can be cancelled.",
    );

    await press("Cancel all that match");
    expect([await text("h1"), await count({ state: "cancelled" })]).toEqual([
      "Cancel 50 runs?",
      10,
    ]);
    await press("Cancel them");
    expect([await count({ state: "cancelled" }), await count({ state: "scheduled" })]).toEqual([
      60, 1,
    ]);

    await press("First page");
    await field("Tick run 60").check();
    await press("Retry");
    await press("Retry all the same");
    expect(await count({ retryOf: "60" })).toBe(1);
    await visit("/runs?state=cancelled");
    await press("Retry all that match");
    await press("Retry them");
    expect(await count({ origin: "retry" })).toBe(60);
  });

  test("the stale view gives the cause, and its runs can be cancelled", async () => {
    const admin = await openAdmin();
    await admin.beat.enqueue("forgotten");
    await admin.advance("2h");
    const { visit, field, press, text } = await browse(admin);
    await visit("/runs/stale");
    expect(await text("tbody")).toContain('no worker has the task "forgotten"');
    await field("Tick run 1").check();
    await press("Cancel");
    expect(await text("#results")).toContain("Nothing is stale");
  });

  test("the export holds all that match, and a formula in it is only text", async () => {
    const admin = await openAdmin();
    const formulas = ["=1+1", "+SUM(A1)", "-2+3", "@A1", "\t=1", " =1", '=A1,"b"\r\n=2', "a;=1"];
    await admin.beat.enqueueMany([
      ...Array(600).fill({ task: "=task()", queue: "@q", input: -5, delay: "1h" }),
      ...formulas.map((error) => ({ task: "fussy", input: { error } })),
    ]);
    await admin.settle();
    const { page, visit } = await browse(admin);
    const exported = async (query) => {
      await visit(`/runs?${query}`);
      const [download] = await Promise.all([
        page.waitForEvent("download"),
        page.getByText("Export CSV").click(),
      ]);
      return readFileSync(await download.path(), "utf8");
    };
    const read = (csv) => parse(csv, { columns: true, bom: true }).reverse();

    const csv = await exported("state=failed");
    expect(read(csv).map(({ error }) => error)).toEqual([
      ...formulas.slice(0, -1).map((text) => `'${text}`),
      "a;=1",
    ]);
    expect(csv).toContain('"a;=1"');
    const waiting = read(await exported("state=scheduled"));
    expect(waiting).toHaveLength(600);
    expect(waiting[0]).toMatchObject({
      id: "1",
      task: "'=task()",
      queue: "'@q",
      input: "-5",
      scheduledFor: "2027-03-25T13:00:00.000Z",
    });
  });
});
