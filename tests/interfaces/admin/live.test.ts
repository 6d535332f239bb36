// Slow: needs real servers.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { startNode } from "../../support/celery-node.js";
import { missing, sqlite } from "../../support/index.js";
import { BASE, openAdmin } from "./admin.js";
import { useBrowser } from "./browser.js";

describe.skipIf(missing("chromium"))("live pages", () => {
  const browse = useBrowser();

  async function watching(admin, path) {
    const tab = await browse(admin);
    await tab.page.clock.install();
    await tab.visit(path);
    const refreshed = (read) => expect.poll(() => tab.page.clock.fastForward(60_000).then(read));
    return { ...tab, refreshed };
  }

  test("a list refreshes under the pointer, and keeps its ticks, focus and selection", async () => {
    const admin = await openAdmin();
    await admin.beat.enqueueMany([{ task: "echo" }, { task: "fussy" }]);
    const { page, field, text, texts, refreshed } = await watching(admin, "/runs");
    await page.locator("#run-2 .name").selectText();
    await field("Tick run 1").focus();
    await page.keyboard.press("Space");
    const box = await page.locator("#run-2").boundingBox();
    await page.mouse.move(box.x + 300, box.y + 10, { steps: 5 });
    const selected = await page.evaluate("getSelection().toString()");
    expect(selected).toContain("fussy");
    await admin.beat.enqueue("echo");
    await admin.settle();
    await refreshed(() => texts("#results .badge")).toEqual(Array(3).fill("Succeeded"));
    expect(
      await page.evaluate(
        "[document.activeElement.value, document.activeElement.checked, getSelection().toString()]",
      ),
    ).toEqual(["1", true, selected]);
    expect(await text("[data-ticked]")).toBe("1 ticked");
  });

  test("every part of a schedule's page follows it, through a rename, and typing stays", async () => {
    const admin = await openAdmin();
    const { schedules } = admin.beat;
    await schedules.create({ name: "report", task: "echo", cron: "0 8 * * *" });
    const { page, field, fill, text, refreshed } = await watching(
      admin,
      "/schedules/show?name=report",
    );
    await fill({ From: "2027-03-0" });
    await page.getByRole("button", { name: "Pause" }).hover();
    await schedules.update("report", { name: "digest", cron: "0 9 * * *" });
    await refreshed(() => text(".heading")).toMatch(/digest.*At 09:00/s);
    expect(await text("#next")).toContain("09:00");
    expect(await text("#changes li")).toContain("digest");
    await schedules.pause("digest");
    await refreshed(() => text("#actions")).toContain("Resume");
    expect([await page.title(), await field("From").inputValue()]).toEqual([
      "digest · Tidebeat",
      "2027-03-0",
    ]);
    await schedules.remove("digest");
    await refreshed(() => text("[data-live-switch]")).toBe("Not updating: this has been deleted");
  });

  test("a running log keeps its place or follows its end, and shows a line logged on abort", async () => {
    let say;
    const chatty = defineTask("chatty", {
      async run(_input, { log, signal }) {
        say = (line) => log.info(line);
        for (let line = 0; line < 80; line++) say(`line ${line}`);
        await sleep(600_000, null, { signal }).catch(() => say("cleaning up"));
      },
    });
    const beat = await startNode({ database: await sqlite.create(), tasks: [chatty] });
    const { key } = await beat.keys.create({ role: "admin" });
    const { id } = await beat.enqueue(chatty);
    const { page, text, refreshed } = await watching(
      { handler: beat.handler({ basePath: BASE }), key },
      `/runs/${id}`,
    );
    await refreshed(() => text("#attempts")).toContain("line 79");
    const log = page.locator("#attempt-1 pre");
    await log.evaluate((pre) => pre.scrollTo(0, 200));
    say("more");
    await refreshed(() => log.innerText()).toContain("more");
    expect(await log.evaluate((pre) => pre.scrollTop)).toBe(200);

    await log.evaluate((pre) => pre.scrollTo(0, pre.scrollHeight));
    await beat.runs.cancel(id);
    await refreshed(() => log.innerText()).toContain("cleaning up");
    expect(
      await log.evaluate((pre) => pre.scrollHeight - pre.scrollTop - pre.clientHeight),
    ).toBeLessThan(2);
    expect(await text("#actions")).toMatch(/^Edit and retry\s+Retry$/);
  });
});
