import { describe, expect, test } from "vitest";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

describe("a fan-out among 2,000 tenants", () => {
  const ids = Array.from({ length: 2_000 }, (_, index) => `t${String(index).padStart(4, "0")}`);

  async function open() {
    const admin = await openAdmin({ roles: [] });
    const named = [{ id: "all", name: "Allied Ltd" }, ...ids.map((id) => ({ id }))];
    await admin.beat.tenants.sync(named);
    return { admin, schedules: admin.beat.schedules };
  }

  test("is ticked from searches, and Enter in the search saves nothing", async () => {
    const { admin, schedules } = await open();
    const tab = await openTab(admin, "/schedules/new");
    expect(tab.html).not.toContain("t1999");
    await tab.press("Create schedule", { name: "fan", task: "echo", fanOut: "listed" });
    expect(tab.errors().tenants).toContain("Tick at least one");
    await tab.press("Create schedule", { tenants: "t0001", tenantSearch: "allied" });
    expect(await schedules.get("fan")).toBeNull();
    expect(tab.words('id="targets"')).toContain("t0001 all (Allied Ltd)");
    await tab.press("Create schedule", { tenants: "all" });
    expect((await schedules.get("fan")).tenants).toEqual(["all"]);

    await tab.visit("/schedules/edit?name=fan");
    await tab.press("Save", { fanOut: "", tenant: "t0002" });
    await tab.press("Save all the same");
    expect(await schedules.get("t0002: fan")).toMatchObject({ tenants: null, sourceId: null });
    expect((await admin.request("/choices/tenants?search=1999")).text).toContain('"t1999"');
  });

  test("keeps a long list whole, and adds to it", async () => {
    const { admin, schedules } = await open();
    const tenants = [...ids.slice(0, 300), "yet-to-come"];
    const before = await schedules.create({ name: "fan", task: "echo", every: "1h", tenants });
    const edit = () => openTab(admin, "/schedules/edit?name=fan");
    await (await edit()).press("Save");
    expect(await schedules.get("fan")).toEqual(before);
    const tab = await (await edit()).press("Find", { tenantSearch: "1999" });
    expect(tab.html).toContain('type="checkbox" name="tenants" value="t1999"');
    await tab.press("Save", { tenants: ["t1999", tab.value("tenants")] });
    expect((await schedules.get("fan")).tenants).toHaveLength(302);
  });
});

test("a schedule is offered the shared calendars and its own tenant's", async () => {
  const admin = await openAdmin({ roles: [] });
  await admin.beat.calendars.upsert({ name: "bank" });
  for (const id of ["acme", "globex"]) {
    await admin.beat.tenants.create({ id });
    await admin.beat.tenant(id).calendars.upsert({ name: `of-${id}` });
  }
  const tab = await (await openTab(admin, "/schedules/new")).press("Update", { tenant: "acme" });
  expect(tab.words('id="field-calendar"')).toMatch(/Friday bank of-acme$/);
});

describe("quotas", () => {
  async function editing(quotas = {}) {
    const admin = await openAdmin({ roles: [], tenantDefaults: { maxSchedules: 10 } });
    const before = await admin.beat.tenants.create({ id: "acme", quotas });
    const tenant = () => admin.beat.tenants.get("acme");
    return { before, tenant, tab: await openTab(admin, "/tenants/edit?id=acme") };
  }

  test("are set in fields and ticks", async () => {
    const { tab, tenant } = await editing();
    expect(tab.html).toContain('placeholder="Default: 10"');
    await tab.press("Save", {
      ...{ concurrency: "2", "rateLimit.limit": "60", "rateLimit.per": "1m", maxWaitingRuns: "0" },
      ...{ taskRule: "listed", tasks: ["echo", "reports.*"], "retention.failed": "90d" },
      lifted: "maxSchedules",
    });
    expect((await tenant()).quotas).toEqual({
      ...{ concurrency: 2, rateLimit: { limit: 60, per: "1m" }, maxWaitingRuns: 0 },
      ...{ tasks: ["echo", "reports.*"], retention: { failed: "90d" }, maxSchedules: null },
    });
  });

  test.each([
    { tasks: ["z.*", "slow", "echo"], retention: "3d", minInterval: null, maxSchedules: 0 },
    { tasks: [], retention: {}, rateLimit: null },
  ])("%j outlive an untouched save, and an edit of another", async (quotas) => {
    const { tab, tenant, before } = await editing(quotas);
    await tab.press("Save");
    expect(await tenant()).toEqual(before);
    await tab.visit("/tenants/edit?id=acme");
    await tab.press("Save", { concurrency: "4" });
    expect((await tenant()).quotas).toEqual({ ...quotas, concurrency: 4 });
  });

  test("that are emptied follow the defaults again", async () => {
    const { tab, tenant } = await editing({ concurrency: 2, tasks: ["echo"], maxSchedules: null });
    await tab.press("Save", { concurrency: "", taskRule: "", lifted: [] });
    expect((await tenant()).quotas).toEqual({});
  });

  test("show every mistake at once", async () => {
    const { tab, tenant, before } = await editing();
    await tab.press("Save", {
      ...{ concurrency: "0", "rateLimit.limit": "many", minInterval: "often", timezone: "Mars" },
      ...{ "retention.finished": "7", maxSchedules: "5", lifted: "maxSchedules" },
    });
    expect(tab.errors()).toEqual({
      concurrency: expect.stringMatching(/^0 /),
      "rateLimit.limit": expect.stringMatching(/^"many"/),
      "rateLimit.per": expect.stringMatching(/^Is required/),
      minInterval: expect.stringMatching(/^"often"/),
      "retention.finished": expect.stringMatching(/^"7" has no unit/),
      lifted: expect.stringContaining("also has a value"),
      timezone: expect.any(String),
    });
    expect(await tenant()).toEqual(before);
  });
});
