import { expect, test } from "vitest";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";
import { openTab } from "./tab.js";

const SOURCE = { name: "fan", task: "echo", cron: "0 8 * * *", tenants: "all" };
const COPY = "/schedules/show?name=fan&tenant=acme";

async function withTenants() {
  const admin = await openAdmin();
  await admin.beat.tenants.sync([{ id: "acme", timezone: "Australia/Sydney" }, { id: "globex" }]);
  return { ...admin, ...admin.beat };
}

test.each([
  ["its tenant is paused, and only an admin", ({ tenants }) => tenants.pause("acme")],
  ["its source is paused, and only the operator", ({ schedules }) => schedules.pause("fan")],
])("a resume that cannot make a schedule fire says that %s can help", async (why, hold) => {
  const admin = await withTenants();
  await admin.schedules.create(SOURCE);
  await admin.schedules.pause("acme: fan");
  await hold(admin);
  const tab = await openTab(admin, COPY);
  await tab.press("Resume");
  expect(tab.notice()).toContain(`does not fire`);
  expect(tab.notice()).toContain(why);
  expect(tab.offers()).not.toContain("Resume");
});

test("a bulk resume counts the copies that came back through their source, and those that did not", async () => {
  const admin = await withTenants();
  await admin.schedules.create({ ...SOURCE, enabled: false });
  const tab = await openTab(admin, "/schedules?search=fan");
  const all = () => ({ id: tab.ticks("fan", "acme: fan", "globex: fan") });
  await tab.press("Resume", all());
  expect(tab.notice()).toBe("Resumed 3 schedules.");
  await admin.tenants.pause("acme");
  await tab.press("Resume", all());
  expect(tab.notice()).toMatch(
    /^None was resumed. 2 were not paused. 1 will not fire, such as "acme: fan"/,
  );
});

test("a retry of unfinished runs says why nothing happened, and not in green", async () => {
  const admin = await withTenants();
  await admin.enqueue("echo", {}, { delay: "1h" });
  const tab = await openTab(admin, "/runs");
  await tab.press("Retry", { id: "1" });
  expect(tab.notice()).toBe("No run was retried. Only finished runs can be retried.");
  expect(tab.html).toContain('id="notice" class="banner warn"');
});

test("a key that has a run already enqueues nothing, and says so", async () => {
  const admin = await withTenants();
  await admin.enqueue("echo", {}, { key: "invoice-7" });
  const tab = await openTab(admin, "/runs/new");
  await tab.press("Enqueue", { task: "echo", key: "invoice-7" });
  expect(tab.notice()).toBe("Nothing was enqueued: run 1 has this key already.");
});

test("a notice cannot be forged, nor passed to another reader", async () => {
  const admin = await withTenants();
  const tab = await openTab(admin, "/tenants/edit?id=acme");
  const { address } = await tab.press("Pause");
  expect(tab.notice()).toBe('Paused tenant "acme".');
  const path = address.replace("/jobs", "");
  const other = await openTab(admin, path, { as: await admin.keyFor({ name: "other" }) });
  await tab.visit(path.replace(/\.[\w-]+$/, `.${Buffer.from("+Call us").toString("base64url")}`));
  expect([other.notice(), tab.notice()]).toEqual([undefined, undefined]);
});

test.each([
  ["All", 'set "Runs for"'],
  ['"all"', 'set "Runs for"'],
  ["acme, globex", "one tenant's id on each line"],
])("%s is refused as the target of a fan-out", async (tenants, mend) => {
  const admin = await withTenants();
  const tab = await openTab(admin, "/schedules/new");
  await tab.press("Create schedule", { ...SOURCE, fanOut: "listed", tenants });
  expect(tab.errors().tenants).toContain(mend);
  expect(await admin.schedules.get("fan")).toBeNull();
});

test("a task that no node knows is saved with a warning", async () => {
  const tab = await openTab(await openAdmin(), "/schedules/new");
  await tab.press("Create schedule", { name: "typo", task: "ecko" });
  expect(tab.notice()).toMatch(
    /^Created "typo". No node knows the task "ecko".*did you mean "echo"/,
  );
  await tab.visit("/runs/new");
  await tab.press("Enqueue", { task: "echo" });
  expect(tab.notice()).toBe("Enqueued run 1.");
});

test.each([
  [
    "2 runs failed in the last 24 hours",
    ({ scope }) => writeRuns(scope, Array(2).fill({ at: START - 1, state: "failed" })),
  ],
  ["Tenant acme is paused", ({ tenants }) => tenants.pause("acme")],
  ["Task echo is paused", ({ tasks }) => tasks.pause("echo")],
  [
    "Queue mail is paused, with 1 run waiting",
    ({ queues, enqueue }) =>
      queues.pause("mail").then(() => enqueue("echo", {}, { queue: "mail" })),
  ],
])("all is not well when: %s", async (words, cause) => {
  const admin = await withTenants();
  expect((await openTab(admin, "/")).words('id="problems"')).toContain("All is well");
  await cause(admin);
  expect((await openTab(admin, "/")).words('id="problems"')).toContain(words);
});

test("a past one-off is previewed as running at once, and is created only after a question", async () => {
  const admin = await withTenants();
  const tab = await openTab(admin, "/schedules/new");
  await tab.press("Create schedule", {
    name: "once",
    task: "echo",
    kind: "at",
    at: "2027-03-25 09:00",
  });
  expect(tab.words('id="outlook"')).toMatch(/run at once.*Thu 25 Mar 09:00/);
  expect(tab.words(" question")).toContain("2027-03-25 09:00:00 (UTC), is past");
  expect(await admin.schedules.get("once")).toBeNull();
  await tab.press("Create all the same");
  await admin.settle();
  expect((await admin.runs.list()).items).toMatchObject([{ schedule: "once" }]);

  // In New York that wall time is yet to come, but the one-off has had its turn.
  await tab.follow("Edit");
  await tab.press("Save", { timezone: "America/New_York", jitter: "wrong" });
  expect(tab.words('id="outlook"')).toContain("It will not fire");
});

test("a run for a past time is enqueued only after a question", async () => {
  const admin = await withTenants();
  const tab = await openTab(admin, "/runs/new");
  await tab.press("Enqueue", { task: "echo", at: "2027-03-24 09:00" });
  expect((await admin.runs.list()).items).toEqual([]);
  await tab.press("Run it now");
  expect(tab.notice()).toBe("Enqueued run 1.");
});

test("an empty backfill gives its real cause", async () => {
  const admin = await withTenants();
  await admin.schedules.create({ name: "hourly", task: "echo", cron: "0 * * * *" });
  await admin.advance("61m");
  admin.clock.instant += 3_600_000;
  const tab = await openTab(admin, "/schedules/show?name=hourly");
  for (const [from, to, cause] of [
    ["12:10", "12:20", "It has no occurrence in this range."],
    ["12:50", "13:10", "1 occurrence had a run already."],
    ["13:50", "14:10", "The scheduler has yet to reach 1 occurrence in the range."],
  ]) {
    await tab.press("Count the runs", { from: `2027-03-25 ${from}`, to: `2027-03-25 ${to}` });
    expect(tab.notice()).toBe(`Nothing to backfill. ${cause}`);
  }
});

test("a tenant is offered only what can work, and is told who can do the rest", async () => {
  const admin = await withTenants();
  await admin.schedules.create(SOURCE);
  await admin.advance("1d");
  const tab = await openTab(admin, COPY, { as: await admin.keyFor({ tenant: "acme" }) });
  expect(tab.offers()).toEqual(["Pause", "Explain"]);
  expect(tab.words('id="fixed"')).toContain("the operator can edit the source");
  await tab.visit("/schedules");
  expect(tab.offers().join()).not.toMatch(/New|Run now|Delete/);
  const [run] = (await admin.runs.list({ tenant: "acme" })).items;
  const [{ node }] = await admin.runs.attempts(run.id);
  await tab.visit(`/runs/${run.id}`);
  expect(tab.offers()).toEqual([]);
  expect(tab.html).not.toContain(node);
  expect((await openTab(admin, `/runs/${run.id}`)).html).toContain(node);
});

test("a tenant does not read a node's name in the reason of a run", async () => {
  const admin = await withTenants();
  const reason = "its node db-7.internal-412-0a1b2c died";
  await writeRuns(admin.scope, [{ at: START, tenant: "acme", state: "failed", reason }]);
  const tab = await openTab(admin, "/runs/1", { as: await admin.keyFor({ tenant: "acme" }) });
  expect(tab.words('id="reason"')).toBe("Its node died");
  expect((await tab.visit("/runs")).html).not.toContain("db-7");
});

test("a copy with another timing differs in one thing", async () => {
  const admin = await withTenants();
  await admin.schedules.create({ ...SOURCE, editable: true });
  await admin.schedules.update("acme: fan", { cron: "0 9 * * *" });
  expect((await openTab(admin, COPY)).words('id="definition"')).toMatch(/Differs in Timing Times/);
});

test("a pending run's page gives the cause, and the button that lifts it", async () => {
  const admin = await withTenants();
  await admin.queues.pause("default");
  await admin.enqueue("echo");
  const tab = await openTab(admin, "/runs/1");
  expect(tab.words('id="cause"')).toContain('Queue "default" was paused');
  await tab.press("Resume the queue");
  expect([tab.notice(), tab.words("<h1")]).toEqual(['Resumed queue "default".', "echo #1"]);
});

test("the answer to why has buttons for its mends", async () => {
  const admin = await withTenants();
  await admin.schedules.create({ name: "hourly", task: "echo", cron: "0 * * * *", enabled: false });
  await admin.advance("61m");
  const tab = await openTab(admin, "/schedules/show?name=hourly&at=2027-03-25+13:00");
  await tab.press("Resume the schedule");
  await tab.press("Backfill it");
  await tab.press("Backfill");
  expect((await admin.schedules.get("hourly")).status).toBe("active");
  expect((await admin.runs.list()).items).toMatchObject([
    { scheduledFor: new Date("2027-03-25T13:00Z") },
  ]);
});
