import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

const SOURCE = { name: "fan", task: "echo", cron: "0 8 * * *", tenants: "all", editable: true };
const COPY = "/schedules/show?name=fan&tenant=acme";
const later = (count) => Array(count).fill({ task: "echo", delay: "1h" });

describe.each(databases)("$name", ({ create }) => {
  async function open() {
    const admin = await openAdmin({ database: await create() });
    await admin.beat.tenants.sync([{ id: "acme" }, { id: "globex" }]);
    const count = async (filter) =>
      (await admin.beat.runs.list({ ...filter, limit: 1000 })).items.length;
    return { ...admin, ...admin.beat, count };
  }

  test("a form that arrives twice, at once or later, acts once", async () => {
    const admin = await open();
    await admin.schedules.create({ name: "billing", task: "echo", every: "1d" });
    const tab = await openTab(admin, "/schedules/show?name=billing");
    const click = tab.aim("Run now");
    await Promise.all([click(), click()]);
    await click();
    expect([await admin.count({}), tab.notice()]).toEqual([
      1,
      "That was sent twice, and the second was ignored.",
    ]);
    await tab.press("Run now");
    expect(await admin.count({})).toBe(2);
  });

  test("cancelling all that match leaves alone the runs that came after the question", async () => {
    const admin = await open();
    await admin.enqueueMany(later(2));
    const tab = await openTab(admin, "/runs?task=echo");
    await tab.press("Cancel all that match");
    expect(tab.words("<h1")).toBe("Cancel 2 runs?");
    await admin.enqueueMany(later(30));
    await tab.press("Cancel them");
    expect([tab.notice(), await admin.count({ state: "scheduled" })]).toEqual([
      "Cancelled 2 runs.",
      30,
    ]);
  });

  test("so it does where they are too many to name", async () => {
    const admin = await open();
    await admin.enqueueMany(later(1_001));
    const tab = await openTab(admin, "/runs?since=1m");
    await tab.press("Cancel all that match");
    admin.clock.instant += 120_000;
    await admin.enqueueMany(later(3));
    await tab.press("Cancel them");
    expect([tab.notice(), await admin.count({ state: "scheduled" })]).toEqual([
      "Cancelled 1,001 runs.",
      3,
    ]);
  });

  test("a second retry of all repeats nothing, and the list marks what was retried", async () => {
    const admin = await open();
    await admin.enqueue("fussy", { error: "no" });
    await admin.settle();
    await admin.runs.retry("1", { input: {} });
    await admin.settle();
    for (const filter of ["state=failed", "task=fussy"]) {
      const tab = await openTab(admin, `/runs?${filter}`);
      expect(tab.words('id="run-1"')).toContain("Retried as #2");
      await tab.press("Retry all that match");
      expect(tab.notice()).toMatch(/^No run was retried. Runs that have been retried/);
    }
    const tab = await openTab(admin, "/runs/1");
    await tab.press("Retry");
    expect([tab.words("<ul"), await admin.count({})]).toEqual(["Retried already: #1.", 2]);
  });

  test("a revert lists every field that it undoes, asks again after a newer edit, and keeps a pause", async () => {
    const admin = await open();
    const { schedules } = admin;
    await schedules.create({ name: "report", task: "echo", every: "1h" });
    await schedules.update("report", { every: "2h" });
    await schedules.pause("report");
    const tab = await openTab(admin, "/schedules/show?name=report");
    await tab.press("Revert to this: version 1");
    expect(tab.words("<ul")).toBe("Every: 2h → 1h It stays paused.");
    await schedules.update("report", { jitter: "5s" });
    await tab.press("Revert");
    expect(tab.words()).toMatch(/changed since you were asked.*Jitter: 5s → none/);
    expect(await schedules.get("report")).toMatchObject({ every: "2h", jitter: "5s" });
    await tab.press("Revert");
    expect(await schedules.get("report")).toMatchObject({
      every: "1h",
      jitter: null,
      enabled: false,
    });
  });

  test("a copy that is reverted to its source's fields follows its source again", async () => {
    const admin = await open();
    const { schedules } = admin;
    await schedules.create(SOURCE);
    await schedules.update("acme: fan", { cron: "0 9 * * *" });
    const tab = await openTab(admin, COPY);
    await tab.press("Revert to this: version 1");
    await tab.press("Revert");
    await schedules.update("fan", { cron: "0 10 * * *" });
    expect(await schedules.get("acme: fan")).toMatchObject({ cron: "0 10 * * *", overrides: [] });
    await tab.visit(COPY);
    await tab.press("Revert to this: version 1");
    expect(tab.words("<ul")).toContain("It will stop following its source in: Timing.");
  });

  test("a reset to the source keeps the copy's pause", async () => {
    const admin = await open();
    await admin.schedules.create(SOURCE);
    await admin.schedules.update("acme: fan", { cron: "0 9 * * *", enabled: false });
    const tab = await openTab(admin, COPY);
    await tab.press("Reset to the source");
    await tab.press("Reset");
    expect(await admin.schedules.get("acme: fan")).toMatchObject({
      cron: "0 8 * * *",
      status: "paused",
    });
  });

  test("an edit of a fan-out names the copies that it would delete, and waits for an answer", async () => {
    const admin = await open();
    await admin.schedules.create(SOURCE);
    await admin.schedules.update("acme: fan", { cron: "0 9 * * *" });
    const tab = await openTab(admin, "/schedules/edit?name=fan");
    await tab.press("Save", { fanOut: "listed", tenants: "globex" });
    expect(tab.words(" question")).toContain(
      "the copy in 1 tenant: acme. The edits and pauses of 1 tenant go too.",
    );
    expect(await admin.schedules.get("acme: fan")).toMatchObject({ cron: "0 9 * * *" });
    await tab.press("Save all the same");
    expect(await admin.schedules.get("acme: fan")).toBeNull();
  });

  test("a tighter quota names the schedules that it would stop, and waits for an answer", async () => {
    const admin = await open();
    await admin.schedules.create({ name: "poll", tenant: "acme", task: "echo", every: "1m" });
    const status = async () => (await admin.schedules.get("acme: poll")).status;
    const tab = await openTab(admin, "/tenants/edit?id=acme");
    await tab.press("Save", { minInterval: "1h" });
    expect([tab.words(" question"), await status()]).toEqual([
      expect.stringMatching(/^Stop 1 schedule\? poll will be invalid/),
      "active",
    ]);
    await tab.press("Save all the same");
    expect(await status()).toBe("invalid");
  });

  test("all schedules that match are counted, and are paused only if they are still those", async () => {
    const admin = await open();
    const make = (n) => ({ name: `s${n}`, task: "echo", every: "1h" });
    await admin.schedules.createMany(Array.from({ length: 120 }, (_, n) => make(n)));
    const tab = await openTab(admin, "/schedules?task=echo");
    await tab.follow("Next page");
    expect(tab.words("muted total")).toBe("120 schedules");
    await tab.press("Pause all that match");
    await admin.schedules.create(make(999));
    await tab.press("Pause");
    expect([tab.words("<h1"), (await admin.schedules.list({ status: "paused" })).items]).toEqual([
      "Pause 121 schedules?",
      [],
    ]);
    await tab.press("Pause");
    expect([tab.notice(), tab.address]).toEqual([
      "Paused 121 schedules.",
      expect.stringContaining("task=echo&cursor="),
    ]);
  });

  test("a waiting run is moved", async () => {
    const admin = await open();
    await admin.enqueueMany(later(1));
    const tab = await openTab(admin, "/runs/1");
    await tab.follow("Move");
    await tab.press("Move", { at: "2027-03-26 09:00" });
    expect(tab.notice()).toBe("Moved run 1 to 2027-03-26 09:00:00 (UTC).");
    expect((await admin.runs.get("1")).dueAt).toEqual(new Date("2027-03-26T09:00Z"));
    await admin.enqueue("echo", {}, { after: ["1"] });
    await tab.visit("/runs/2/move");
    await tab.press("Move", { delay: "1h" });
    expect(tab.notice()).toMatch(/2027-03-25 13:00:00 \(UTC\). It still waits for other runs.$/);
  });

  test("deleting mentions copies and waiting runs; removing a tenant, its keys and hosts", async () => {
    const admin = await open();
    await admin.schedules.create(SOURCE);
    await admin.schedules.trigger("acme: fan");
    const tab = await openTab(admin, "/schedules/show?name=fan");
    await tab.press("Delete");
    expect(tab.words("<ul")).toMatch(/2 tenants will lose a copy.*1 unfinished run will still run/);
    await tab.press("Delete");
    expect([tab.words("<h1"), tab.notice()]).toEqual(["Schedules", "Deleted 1 schedule."]);

    await admin.tenants.update("acme", { hosts: ["acme.test"] });
    await admin.keyFor({ name: "portal", tenant: "acme" });
    await tab.visit("/tenants/edit?id=acme");
    await tab.press("Remove");
    expect(tab.words("<ul")).toMatch(/1 key will stop working: portal.*acme.test will no longer/);
  });
});

test("a button does not act on a version, or a namesake, that the page did not show", async () => {
  const admin = await openAdmin();
  const { schedules, runs } = admin.beat;
  await schedules.create({ name: "job", task: "echo", every: "1d" });
  const [page, list] = [
    await openTab(admin, "/schedules/show?name=job"),
    await openTab(admin, "/schedules"),
  ];
  await schedules.update("job", { task: "fussy" });
  await page.press("Run now");
  expect(page.notice()).toContain("has changed since the page showed it");
  await list.press("Run now", { id: list.ticks("job") });
  expect(list.words("<ul")).toBe("Changed since the page showed them: job.");
  await schedules.remove("job");
  await schedules.create({ name: "job", task: "echo", every: "1d" });
  await page.press("Run now");
  expect(page.notice()).toContain("has been deleted");
  expect((await runs.list()).items).toEqual([]);
});

test("a retry of a cancelled run whose time is yet to come asks first", async () => {
  const admin = await openAdmin();
  await admin.beat.enqueueMany(later(1));
  const tab = await openTab(admin, "/runs/1");
  await tab.press("Cancel");
  await tab.press("Retry");
  expect(tab.words("<ul")).toBe("Not due until 2027-03-25 13:00:00 (UTC), and would run now: #1.");
  expect((await admin.beat.runs.list()).items).toHaveLength(1);
});

test("a tenant cannot be given the host name on which the admin is being used", async () => {
  const admin = await openAdmin();
  const tab = await openTab(admin, "/tenants/new", {
    headers: { "x-forwarded-host": "ops.test:8443" },
  });
  for (const hosts of ["Admin.test", "a.test\nops.test"]) {
    await tab.press("Create tenant", { id: "acme", hosts });
    expect(tab.errors().hosts).toContain("is this admin's own host name");
  }
});

test("an action returns to the same period", async () => {
  const tab = await openTab(await openAdmin(), "/?period=7d");
  await tab.press("Pause queue default");
  expect(tab.words('aria-current="true"')).toBe("Last 7 days");
});
