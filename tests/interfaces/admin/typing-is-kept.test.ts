import { describe, expect, test } from "vitest";
import { createHandler } from "../../../src/interfaces/site/site.js";
import { databases } from "../../support/index.js";
import { BASE, openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

const HOURLY = { name: "report", task: "echo", cron: "0 * * * *" };

describe.each(databases)("$name", ({ create }) => {
  async function editing(schedule = HOURLY) {
    const admin = await openAdmin({ database: await create() });
    await admin.beat.schedules.create(schedule);
    const tab = await openTab(admin, "/schedules/edit?name=report");
    return { ...admin, ...admin.beat, tab };
  }

  test("a form outlives a rename, and saving again keeps both edits", async () => {
    const { schedules, tab } = await editing();
    await schedules.update("report", { name: "digest" });
    await tab.press("Save", { description: "mine" });
    expect(tab.notice()).toMatch(/^Not saved: .* \(Name\)/);
    await tab.press("Save");
    expect(await schedules.get("digest")).toMatchObject({ description: "mine" });
  });

  test("a cron that was typed over someone's change to an interval is shown, and saved", async () => {
    const { schedules, tab } = await editing();
    await schedules.update("report", { every: "5m" });
    await tab.press("Save", { kind: "cron", cron: "30 7 * * *" });
    expect(tab.value("kind")).toBe("cron");
    expect(tab.words('id="errors"')).toContain(
      'Cron line: the other edit set this to "Every 5 minutes"',
    );
    await tab.press("Save");
    expect(await schedules.get("report")).toMatchObject({ cron: "30 7 * * *", every: null });
  });

  test("a form never writes into a schedule that has taken its schedule's name", async () => {
    const { schedules, tab } = await editing();
    await schedules.remove("report");
    const namesake = await schedules.create(HOURLY);
    await tab.press("Save", { description: "mine" });
    expect(tab.notice()).toContain("was deleted while you were editing it");
    expect(await schedules.get("report")).toEqual(namesake);
    await tab.press("Create schedule", { name: "report-2" });
    expect(await schedules.get("report-2")).toMatchObject({ description: "mine" });
  });

  test("mistakes that only the operation can find are all shown by one submit", async () => {
    const { schedules, tab } = await editing();
    await tab.visit("/schedules/new");
    const typed = {
      name: "report",
      task: "echo",
      kind: "cron",
      cron: "61 * * * *",
      timezone: "Mars/Base",
      endAt: "soon",
      jitter: "5",
    };
    await tab.press("Create schedule", typed);
    expect(Object.keys(tab.errors()).sort()).toEqual([
      "cron",
      "endAt",
      "jitter",
      "name",
      "timezone",
    ]);
    for (const [name, value] of Object.entries(typed)) expect(tab.value(name)).toBe(value);
    expect((await schedules.list({ task: "echo" })).items).toHaveLength(1);

    await tab.visit("/schedules/show?name=report");
    await tab.press("Count the runs", { from: "then", to: "later" });
    expect(Object.keys(tab.errors())).toEqual(["from", "to"]);

    await tab.visit("/runs/new");
    await tab.press("Enqueue", { tenant: "nobody", delay: "ten", priority: "999", expiresIn: "x" });
    expect(Object.keys(tab.errors()).sort()).toEqual([
      "delay",
      "expiresIn",
      "priority",
      "task",
      "tenant",
    ]);
  });

  test("looking for more mistakes saves nothing of the fields that were right", async () => {
    const { schedules, tab } = await editing();
    const before = await schedules.get("report");
    await tab.press("Save", { jitter: "5", description: "right" });
    expect(tab.status).toBe(400);
    expect(await schedules.get("report")).toEqual(before);
  });
});

async function editingTenant() {
  const admin = await openAdmin();
  await admin.beat.tenants.create({ id: "acme" });
  return { ...admin, ...admin.beat, tab: await openTab(admin, "/tenants/edit?id=acme") };
}

test("pausing a tenant, or asking to remove it, keeps the edits in its form", async () => {
  const { tenants, tab } = await editingTenant();
  await tab.press("Pause", { name: "Acme Ltd" });
  expect(await tenants.get("acme")).toMatchObject({ paused: true, name: "acme" });
  await tab.press("Remove");
  await tab.press("Save");
  expect(await tenants.get("acme")).toMatchObject({ paused: true, name: "Acme Ltd" });
});

test("a tenant's form does not write into a new tenant of the same id", async () => {
  const { tenants, tab, clock } = await editingTenant();
  await tenants.remove("acme");
  clock.instant += 1_000;
  await tenants.create({ id: "acme" });
  await tab.press("Save", { name: "Old Acme" });
  expect([tab.status, tab.value("name"), (await tenants.get("acme")).name]).toEqual([
    409,
    "Old Acme",
    "acme",
  ]);
});

describe("when the application's login has lapsed", () => {
  async function lapsed(headers = {}) {
    const admin = await openAdmin();
    const login = { user: { name: "ann", role: "admin" } };
    const authenticate = () => login.user ?? Response.redirect("https://login.test/", 302);
    const handler = createHandler(admin.app, { basePath: BASE, authenticate });
    const tab = await openTab({ handler }, "/schedules/new", { headers });
    const send = tab.aim("Create schedule", { ...HOURLY, kind: "cron" });
    const { user } = login;
    login.user = undefined;
    await send();
    login.user = user;
    return { tab, schedules: admin.beat.schedules };
  }

  test("the form is held, and can be sent again", async () => {
    const { tab, schedules } = await lapsed();
    expect([tab.status, tab.words("<h1")]).toEqual([401, "Your sign-in has expired"]);
    await tab.press("Send it again");
    expect(await schedules.get("report")).toMatchObject(HOURLY);
  });

  test("a form from another site is not held", async () => {
    const { tab } = await lapsed({ "sec-fetch-site": "cross-site" });
    expect([tab.status, tab.html]).toEqual([302, ""]);
  });
});

test("a form whose run has gone is kept on the error page", async () => {
  const admin = await openAdmin();
  await admin.beat.enqueue("fussy", { error: "no" });
  await admin.settle();
  const tab = await openTab(admin, "/runs/1/edit");
  await admin.beat.runs.removeMany({});
  await tab.press("Retry", { input: '{"long": "work"}' });
  expect([tab.status, tab.words("<pre")]).toEqual([404, 'args: [] input: {"long": "work"}']);
});
