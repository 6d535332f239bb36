// Slow: needs Chromium.
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { defineTask } from "../../../src/index.js";
import { missing } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { accessibilityFaults, scrollsSideways, useBrowser } from "./browser.js";

const report = defineTask("report", {
  input: z.object({
    pages: z.int(),
    formats: z.array(z.enum(["pdf", "csv"])),
    note: z.string().optional(),
  }),
  run() {},
});

async function open() {
  const admin = await openAdmin({ roles: [], moreTasks: [report] });
  await admin.beat.calendars.upsert({ name: "bank", holidays: ["2027-03-26"] });
  await admin.beat.tenants.sync(Array.from({ length: 80 }, (_, n) => ({ id: `shop-${n + 10}` })));
  return admin;
}

const PATIENT = { timeout: 30_000 };

describe.skipIf(missing("chromium"))("the schedule form in a browser", () => {
  const browse = useBrowser();
  const shown = (page) =>
    page.locator(".builder :is(.field > label, legend):visible").allInnerTexts();

  test("on a phone, its parts follow the typing and keep the focus, and a queue can be paused", async () => {
    const admin = await open();
    const phone = { viewport: { width: 360, height: 740 } };
    const { page, visit, field, fill, press, text } = await browse(admin, phone);
    await visit("/schedules/new");
    await fill({ Name: "weekly", Task: "report", Pages: "3", Tenant: "shop-89" });
    await page.locator("#tenants option[value=shop-89]").waitFor({ state: "attached" });
    await field("csv").check();

    await field("Runs for").selectOption("listed");
    await field("shop-10").check();
    await fill({ "Find tenants": "88" });
    await page.keyboard.press("Enter");
    await field("shop-88").check();

    await field("Unit").selectOption("week");
    await field("Fri").check();
    await field("Calendar").selectOption("bank");
    await field("On a closed day").selectOption("next");
    await expect.poll(() => text(".month-notes"), PATIENT).toContain("moved here from 26 March");
    expect([await accessibilityFaults(page), await scrollsSideways(page)]).toEqual([[], false]);

    await field("Later month").focus();
    for (const month of ["April 2027", "May 2027"]) {
      await page.keyboard.press("Enter");
      await expect.poll(() => text("#month-name"), PATIENT).toBe(month);
    }
    await page.getByRole("button", { name: "Edit as JSON" }).click();
    expect(await field("Input").inputValue()).toBe('{"pages":3,"formats":["csv"]}');
    expect(await page.evaluate("document.activeElement.innerText")).toBe("Edit as fields");

    await press("Create schedule");
    expect(await admin.beat.schedules.get("weekly")).toMatchObject({
      ...{ cron: "0 9 * * fri", calendar: "bank", onClosedDay: "next" },
      ...{ tenants: ["shop-10", "shop-88"], input: { pages: 3, formats: ["csv"] } },
    });

    await admin.beat.enqueue("echo", {}, { queue: "mail" });
    await visit("/");
    // A click would scroll the table sideways, so the button's place is checked first.
    const { x, width } = await field("Pause queue mail").boundingBox();
    expect(x + width).toBeLessThanOrEqual(phone.viewport.width);
    await press("Pause queue mail");
    expect(await text("#queue-mail .badge")).toBe("Paused");
    expect((await admin.beat.queues.list()).find(({ paused }) => paused).name).toBe("mail");
    await press("Resume queue mail");
    expect(await text("#notice")).toContain('Resumed queue "mail"');
  });

  test("without scripts, it shows the controls that apply, and changes nothing untouched", async () => {
    const admin = await open();
    const { schedules } = admin.beat;
    const input = { pages: 1, formats: ["pdf"], note: "\ttwo\r\nlines\n" };
    const before = await schedules.create({ name: "it", task: "report", cron: "@hourly", input });
    const { page, visit, field, press, text } = await browse(admin, { javaScriptEnabled: false });
    await visit("/schedules/edit?name=it");
    await press("Later month");
    expect(await text("#month-name")).toBe("April 2027");
    await press("Save");
    expect(await schedules.get("it")).toEqual(before);

    await press("Edit");
    expect((await shown(page)).slice(2)).toEqual([
      ...["On these days", "Counted", "Minutes past the hour", "From", "Until"],
    ]);
    await field("Unit").selectOption("month");
    await field("On").selectOption("workday");
    expect((await shown(page)).slice(2)).toEqual(["On", "Working day", "At this time"]);
    await press("Update");
    expect(await text("#outlook time")).toBe("Thu 1 Apr 09:00");
  });
});
