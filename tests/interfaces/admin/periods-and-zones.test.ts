import { expect, test } from "vitest";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";
import { openTab } from "./tab.js";

const [MINUTE, DAY] = [60_000, 86_400_000];
const rowsOf = ({ html }) => [...html.matchAll(/id="run-(\d+)"/g)].map(([, id]) => id);

async function withSydney() {
  const admin = await openAdmin();
  await admin.beat.tenants.create({ id: "acme", timezone: "Australia/Sydney" });
  return admin;
}

test("a legend counts what the list that it links to shows", async () => {
  const admin = await openAdmin();
  admin.clock.instant += 5 * MINUTE;
  const ago = [DAY + MINUTE, DAY - MINUTE, MINUTE];
  await writeRuns(
    admin.scope,
    ago.map((ms) => ({ at: admin.clock.instant - ms })),
  );
  const tab = await openTab(admin, "/");
  expect(rowsOf(await tab.follow("2 succeeded"))).toEqual(["3", "2"]);
});

test("a rare outcome is in the legend of a sampled period", async () => {
  const admin = await openAdmin();
  const rare = { 7: "expired", 4001: "cancelled", 8003: "skipped" };
  const runs = Array.from({ length: 12_000 }, (_, n) => ({
    at: START - MINUTE + n,
    state: rare[n] ?? "succeeded",
  }));
  await writeRuns(admin.scope, runs);
  expect(await admin.beat.statistics.outcomes()).toMatchObject({
    estimated: true,
    counts: { expired: 1, cancelled: 1, skipped: 1 },
  });
});

test("the list, its export and its bulk action read dates in the page's zone, and include the last day", async () => {
  const admin = await withSydney();
  const times = ["22T23:00", "23T01:00", "23T23:00", "24T00:00"];
  await writeRuns(
    admin.scope,
    times.map((time) => ({ at: Date.parse(`2027-03-${time}Z`), tenant: "acme", state: "failed" })),
  );
  const query = "tenant=acme&since=2027-03-23&until=2027-03-23";
  const tab = await openTab(admin, `/runs?${query}`);
  expect(rowsOf(tab)).toEqual(["3", "2"]);
  expect((await admin.request(`/runs/export.csv?${query}`)).text.match(/^\d+/gm)).toEqual([
    "3",
    "2",
  ]);
  await tab.press("Retry all that match");
  await tab.press("Retry them");
  const { items } = await admin.beat.runs.list({ origin: "retry" });
  expect(items.map(({ retryOf }) => retryOf)).toEqual(["3", "2"]);
});

test("a reader in Sydney is told that a schedule's time is in UTC", async () => {
  const admin = await withSydney();
  await admin.beat.schedules.create({
    name: "daily",
    tenant: "acme",
    task: "echo",
    cron: "0 8 * * *",
  });
  const tab = await openTab(admin, "/schedules", { as: await admin.keyFor({ tenant: "acme" }) });
  expect(tab.words("<tbody")).toContain("At 08:00 every day (UTC)");
  expect((await tab.follow("daily")).words('class="heading"')).toContain(
    "At 08:00 every day · UTC",
  );
});

test("a backfill is confirmed, and an error quoted, in the zone in which the times were typed", async () => {
  const admin = await openAdmin();
  await admin.beat.schedules.create({
    name: "daily",
    task: "echo",
    cron: "0 8 * * *",
    timezone: "Asia/Kolkata",
  });
  const tab = await openTab(admin, "/schedules/show?name=daily");
  await tab.press("Count the runs", { from: "2027-03-20", to: "2027-03-20" });
  expect(tab.words(" question")).toContain("for 2027-03-20 08:00:00 (Asia/Kolkata).");
  await tab.visit("/schedules/edit?name=daily");
  await tab.press("Save", { startAt: "2027-05-02 09:00", endAt: "2027-05-01 09:00" });
  expect(tab.errors().endAt).toMatch(/^2027-05-01 09:00:00 \(Asia\/Kolkata\) must be later/);
});
