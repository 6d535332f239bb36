import { describe, expect, test } from "vitest";
import { missing, sql, sqlite } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { useBrowser } from "./browser.js";

async function withTenants() {
  const admin = await openAdmin();
  await admin.beat.tenants.sync([
    {
      id: "acme",
      timezone: "Australia/Sydney",
      hosts: ["acme.localhost"],
      quotas: { tasks: ["echo"] },
    },
    { id: "globex" },
  ]);
  for (const tenant of ["acme", "globex"]) {
    await admin.beat.schedules.create({ name: `of-${tenant}`, tenant, task: "echo", every: "1h" });
    await admin.beat.calendars.create({ name: `of-${tenant}`, tenant });
    await admin.keyFor({ name: `of-${tenant}`, tenant });
  }
  await admin.advance("1h");
  return admin;
}

describe.skipIf(missing("chromium"))("who sees what, in a browser", () => {
  const browse = useBrowser();
  const problems = "#problems .badge";

  test("the overview puts what is wrong first, and updates by itself", async () => {
    const database = await sqlite.create();
    const admin = await openAdmin({ database });
    const { beat, clock } = admin;
    const { page, visit, press, text, texts } = await browse(admin);
    await page.clock.install();
    await visit("/");
    expect(await text("#problems")).toContain("All is well");

    await beat.schedules.create({
      name: "failing",
      task: "fussy",
      input: { error: "no" },
      every: "10m",
    });
    await beat.schedules.create({
      name: "missing",
      task: "echo",
      cron: "0 13 * * *",
      catchUp: "none",
    });
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, cron) VALUES ('broken', 'echo', '61 * * * *')",
    );
    await beat.enqueue("forgotten");
    await admin.advance("15m");
    await admin.driver.jumpTo(clock.after("2h", "down"));
    clock.instant += 60_000;
    await expect
      .poll(() =>
        page.clock.fastForward(60_000).then(async () => [...new Set(await texts(problems))]),
      )
      .toEqual(["No scheduler", "No worker", "Invalid", "Failing", "Missed", "Failed", "Stale"]);
    expect(await text("#outcomes")).toContain("failed");
    expect(await text("#queues tbody")).toMatch(/default\s+1\s/);
    expect(await text("#nodes tbody")).toMatch(/scheduler, worker.*Dead/s);
    expect(await text("#timeline")).toContain("failing");

    await press("Pause queue default");
    expect(await beat.queues.list()).toMatchObject([{ name: "default", paused: true }]);
    await page.getByRole("link", { name: /^broken: cron/ }).click();
    await press("Edit");
    await page.getByLabel("Cron line").fill("1 * * * *");
    await press("Save");
    expect(await text("#title .badge")).toBe("Active");
  });

  test("the operator sees every tenant in a column, and can move a schedule", async () => {
    const admin = await withTenants();
    const { visit, fill, press, text, texts } = await browse(admin);
    await visit("/schedules?search=of-");
    expect(await texts("#results td:nth-child(3)")).toEqual(["acme", "globex"]);
    await press("of-acme");
    await press("Edit");
    await fill({ Tenant: "globex" });
    await press("Save");
    expect(await text("h1")).toBe("globex: of-acme");
  });

  test.each([
    ["on a tenant's host name", async () => ({ host: "acme.localhost" })],
    ["with a tenant's key", async ({ keyFor }) => ({ key: await keyFor({ tenant: "acme" }) })],
  ])(
    "%s there is that tenant alone, in its zone, and what is created is its own",
    async (_, way) => {
      const admin = await withTenants();
      const { page, visit, fill, press, text } = await browse(admin, await way(admin));
      for (const path of ["/", "/schedules", "/runs"]) {
        await visit(path);
        expect(await text("main")).toContain("of-acme");
        expect(await page.content()).not.toMatch(/globex|>Tenants?<|>Nodes</);
      }
      expect(await text("tbody time:visible")).toBe("00:00:00");
      expect(await text("footer")).toContain("Australia/Sydney (GMT+11:00)");
      for (const path of [
        "/tasks",
        "/tasks/show?name=echo",
        "/calendars",
        "/calendars/new",
        "/keys",
      ]) {
        expect((await visit(path)).status()).toBe(200);
        expect(await page.content()).not.toMatch(/globex|>Tenants?<|>Doctor</);
      }
      for (const path of [
        "/doctor",
        "/calendars/show?name=of-globex&tenant=globex",
        "/schedules/show?name=of-globex&tenant=globex",
        "/tenants",
        "/tenants/edit?id=globex",
      ]) {
        expect((await visit(path)).status()).toBe(403);
      }

      await visit("/schedules/new");
      expect(await page.locator("[name^=tenant]").count()).toBe(0);
      await fill({ Name: "mine", Task: "echo" });
      await press("Create schedule");
      expect(await admin.beat.schedules.get("acme: mine")).toMatchObject({
        tenant: "acme",
        zone: "Australia/Sydney",
      });
      await visit("/runs/new");
      await fill({ Task: "echo" });
      await press("Enqueue");
      expect((await admin.beat.runs.list({ origin: "enqueue" })).items).toMatchObject([
        { tenant: "acme" },
      ]);
    },
  );

  test("a viewer is offered nothing that changes anything", async () => {
    const admin = await withTenants();
    const { page, visit } = await browse(admin, { key: await admin.keyFor({ role: "viewer" }) });
    for (const path of [
      "/",
      "/schedules",
      "/schedules/show?name=of-acme&tenant=acme",
      "/runs",
      "/runs/1",
      "/tasks",
      "/tasks/show?name=echo",
      "/calendars",
      "/calendars/show?name=of-acme&tenant=acme",
      "/doctor",
      "/tenants",
    ]) {
      expect((await visit(path)).status()).toBe(200);
      expect(
        await page
          .locator("main :is([method=post], [type=checkbox], [href*='/new'], [href*='/edit'])")
          .count(),
      ).toBe(0);
    }
  });

  test("a tenant is created, edited, paused and, once confirmed, removed", async () => {
    const admin = await openAdmin();
    const { tenants } = admin.beat;
    const { visit, fill, press, text } = await browse(admin);
    await visit("/tenants/new");
    await fill({ Id: "initech", "Time zone": "Europe/Lundon", "Most schedules": "5" });
    await press("Create tenant");
    expect(await text("#field-timezone-notes .error")).toContain('did you mean "Europe/London"');
    await fill({ "Time zone": "Europe/London" });
    await press("Create tenant");
    await press("initech");
    await fill({ "Host names": "a.example\nb.example" });
    await press("Save");
    await press("initech");
    await press("Pause");
    expect(await tenants.get("initech")).toMatchObject({
      timezone: "Europe/London",
      hosts: ["a.example", "b.example"],
      quotas: { maxSchedules: 5 },
      paused: true,
    });
    await press("Remove");
    expect(await tenants.get("initech")).not.toBeNull();
    await press("Remove it");
    expect(await tenants.get("initech")).toBeNull();
  });
});
