import { expect, test } from "vitest";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

test("the forms set a schedule's and a tenant's calendar, and show them as they can be saved", async () => {
  const admin = await openAdmin();
  await admin.beat.calendars.upsert({ name: "bank" });
  await admin.beat.tenants.create({ id: "acme" });
  const tab = await openTab(admin, "/schedules/new");
  const typed = {
    name: "close",
    task: "work",
    kind: "cron",
    cron: "0 17 * * *",
    workday: "1, -1",
    between: "9am-6pm",
  };
  await tab.press("Create schedule", { ...typed, calendar: "bnak" });
  expect(tab.errors()).toEqual({ calendar: expect.stringContaining('no calendar "bnak"') });
  await tab.press("Create schedule", { calendar: "bank" });
  expect(await admin.beat.schedules.get("close")).toMatchObject({
    workday: [1, -1],
    between: "09:00-18:00",
  });
  await tab.visit("/schedules/edit?name=close");
  expect(tab.value("workday")).toBe("1, -1");
  await tab.visit("/tenants/edit?id=acme");
  await tab.press("Save", { calendar: "bank" });
  expect((await admin.beat.tenants.get("acme")).calendar).toBe("bank");
});
