import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";
import { openTab } from "./tab.js";

describe.each(databases)("on $name", ({ create }) => {
  const open = async (options?) => openAdmin({ database: await create(), ...options });

  test("a task's figures are of its latest runs, and a tenant's of its own", async () => {
    const admin = await open();
    await admin.beat.tenants.create({ id: "acme", quotas: { tasks: ["echo"] } });
    const ran = (length, run) => Array.from({ length }, () => ({ at: START - 9_000, ...run }));
    await writeRuns(admin.scope, [
      ...ran(100, { state: "failed" }),
      ...ran(80, { finishedAt: START - 8_000 }),
      ...ran(10, { state: "cancelled", startedAt: null }),
      ...ran(9, { tenant: "acme", state: "failed", finishedAt: START - 4_000 }),
      ...ran(1, { tenant: "acme" }),
    ]);
    const tab = await openTab(admin, "/tasks");
    expect(tab.words('id="task-echo"')).toMatch(/10% 9 of 90 1 s 5 s Pause$/);
    await tab.follow("echo");
    expect(tab.words('id="figures"')).toContain("57.4% (109 of 190)");

    const own = await openTab(admin, "/tasks", { as: await admin.keyFor({ tenant: "acme" }) });
    expect(own.words("<tbody")).toMatch(/^echo .*90% 9 of 10 5 s 5 s$/);
    await admin.beat.tasks.pause("slow");
    await own.visit("/tasks/show?name=slow");
    expect([own.words().includes("aused"), own.offers()]).toEqual([false, []]);
  });

  test("a task is paused and resumed, also under a pattern", async () => {
    const admin = await open();
    const tab = await openTab(admin, "/tasks/show?name=echo");
    await tab.press("Pause echo");
    expect(tab.words('id="paused"')).toContain("paused by staff");
    await admin.beat.tasks.pause("e*");
    await tab.press("Resume echo");
    expect(tab.notice()).toContain("still paused");
    await tab.press("Resume e*");
    expect((await admin.beat.tasks.list()).filter(({ paused }) => paused)).toEqual([]);
  });

  test("limits are set, refused all at once, and cleared", async () => {
    const admin = await open();
    const limits = async () => (await admin.beat.tasks.list()).find(({ name }) => name === "echo");
    const tab = await openTab(admin, "/tasks/limits?name=echo");
    await tab.press("Save", { concurrency: "0", concurrencyBy: "a.*", per: "soon" });
    expect(Object.keys(tab.errors())).toEqual(["concurrency", "concurrencyBy", "starts", "per"]);
    await tab.press("Save", {
      concurrency: "2",
      concurrencyBy: "account",
      starts: "10",
      per: "1m",
    });
    expect(tab.notice()).toContain("2 at once for each account, 10 per 1m");
    expect(await limits()).toMatchObject({
      concurrency: { limit: 2, by: "account" },
      rateLimit: { limit: 10, per: "1m" },
    });
    await tab.follow("Set limits");
    await admin.beat.tasks.limit("echo", { concurrency: 7 });
    await tab.press("Save", { starts: "", per: "" });
    expect(await limits()).toMatchObject({ concurrency: 7, rateLimit: null });
  });

  test("a key is made once, shown once, and revoked after a question", async () => {
    const admin = await open({ roles: [] });
    const tab = await openTab(admin, "/keys/new");
    await tab.press("Create key", { name: "ci", tenant: "nobody" });
    expect(Object.keys(tab.errors())).toEqual(["tenant"]);
    const send = tab.aim("Create key", { tenant: "" });
    await send();
    const secret = tab.words('id="secret"');
    await send();
    expect(tab.html).not.toContain(secret);
    expect((await admin.beat.keys.list()).items).toMatchObject([
      { name: "ci", role: "viewer" },
      {},
    ]);
    await tab.visit("/keys");
    expect(tab.html).not.toContain(secret);
    await tab.press("Revoke ci");
    expect((await admin.request("/", undefined, secret)).status).toBe(200);
    await tab.press("Revoke it");
    expect((await admin.request("/", undefined, secret)).status).toBe(401);
    await tab.visit("/keys?status=revoked");
    expect(tab.words("<tbody")).toMatch(/^ci .*Revoked/);
  });

  test("a tenant's admin sees, makes and revokes only that tenant's keys", async () => {
    const admin = await open({ roles: [] });
    await admin.beat.tenants.sync([{ id: "acme" }, { id: "globex" }]);
    const as = await admin.keyFor({ name: "boss", tenant: "acme" });
    const tab = await openTab(admin, "/keys/new", { as });
    await tab.press("Create key", { name: "wide", tenant: "globex" });
    expect((await admin.beat.keys.list()).items[0]).toMatchObject({ name: "wide", tenant: "acme" });
    expect((await tab.visit("/keys")).words()).not.toContain("staff");
    expect((await admin.request("/keys/revoke?id=1", {}, as)).status).toBe(404);
  });

  test("the doctor puts what fails first, with the command that mends it", async () => {
    const admin = await open({ roles: [] });
    await admin.beat.schedules.create({ name: "s", task: "echo", every: "1h" });
    const tab = await openTab(admin, "/doctor");
    expect(tab.words('class="checks"')).toMatch(
      /^Failing ?Schedulers .*tidebeat start.* Fine ?Migrations/,
    );
  });

  test("each page is closed to the roles and tenants that may not use it", async () => {
    const { beat, request, keyFor } = await open({ roles: [] });
    await beat.tenants.sync([{ id: "acme" }, { id: "globex" }]);
    await beat.tenant("globex").calendars.create({ name: "theirs" });
    await beat.schedules.create({ name: "fan", task: "echo", every: "1h", tenants: "all" });
    const { id } = await beat.tenant("globex").enqueue("echo");
    const operatorsOnly = ["/keys", "/keys/new", "POST /keys/new", "POST /keys/revoke?id=1"];
    const controls = ["/tasks/limits", "POST /tasks/limits", "POST /tasks/pause"].map(
      (path) => `${path}?name=echo`,
    );
    const calendar = (...pages) => pages.map((page) => `${page}?name=theirs&tenant=globex`);
    const edits = calendar("/calendars/edit", "POST /calendars/edit", "POST /calendars/remove");
    const relatives = ["parents", "children", "failed-parents"].map(
      (page) => `/runs/${id}/${page}`,
    );
    const retry = `POST /runs/${id}/retry-parents`;
    for (const [holder, status, routes] of [
      [{ role: "operator" }, 403, operatorsOnly],
      [{ role: "viewer" }, 403, [...operatorsOnly, ...controls, ...edits, "/calendars/new", retry]],
      [
        { tenant: "acme" },
        403,
        ["/doctor", "/schedules/copies?name=fan", "/schedules/missing?name=fan"],
      ],
      [
        { tenant: "acme" },
        403,
        [...controls, ...edits, ...calendar("/calendars/show", "/calendars/schedules")],
      ],
      [{ tenant: "acme" }, 404, [...relatives, retry, "/calendars/show?name=theirs"]],
    ]) {
      const key = await keyFor(holder);
      for (const route of routes) {
        const answer = await request(
          route.replace("POST ", ""),
          route.startsWith("POST") ? {} : undefined,
          key,
        );
        expect([holder, route, answer.status]).toEqual([holder, route, status]);
      }
    }
  });
});
