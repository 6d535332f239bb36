import { beforeAll, describe, expect, test } from "vitest";
import { databases, missing, sql, sqlite } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { accessibilityFaults, scrollsSideways, useBrowser } from "./browser.js";

const MARKUP = `</textarea></title>"'><img src=x onerror=alert(1) class=injected><script>alert(2)</script>&amp; a/b?c#d%2F+${"w".repeat(60)}`;

/** An app in which everything that people can name is named with markup, and the pages that show it. */
async function fullOfMarkup(options?) {
  const admin = await openAdmin(options);
  const { beat } = admin;
  await beat.tenants.create({ id: MARKUP, name: MARKUP, data: { [MARKUP]: MARKUP } });
  const texts = {
    name: MARKUP,
    tenant: MARKUP,
    queue: MARKUP,
    description: MARKUP,
    labels: { [MARKUP]: MARKUP },
  };
  const schedule = await beat.schedules.create({
    ...texts,
    task: "fussy",
    input: { error: MARKUP },
    every: "10m",
  });
  await beat.as(MARKUP).schedules.update(schedule, { args: [MARKUP] });
  await beat.schedules.create({
    name: "fan",
    task: "echo",
    cron: "30 2 * * *",
    timezone: "Europe/Berlin",
    tenants: "all",
  });
  await beat.enqueueMany([{ task: MARKUP }, { task: "echo", input: MARKUP }]);
  await admin.advance("70m");
  const [failed] = (await beat.runs.list({ state: "failed" })).items;
  const [child] = await beat.tenant(MARKUP).enqueueMany([
    { ref: "child", task: MARKUP, after: [failed.id] },
    { task: "echo", after: ["child"] },
  ]);
  await beat.as(MARKUP).calendars.create({ name: MARKUP, holidays: ["2027-12-24..2027-12-26"] });
  await beat.schedules.create({ name: "open", task: "echo", every: "1d", calendar: MARKUP });
  await beat.as(MARKUP).tasks.pause(MARKUP);
  await beat.keys.create({ name: MARKUP, tenant: MARKUP });
  const markup = encodeURIComponent(MARKUP);
  const showing = [
    ...["/", "/schedules", `/schedules?search=${markup}`, "/runs", "/runs/stale", "/tenants"],
    ...[
      `/schedules/show?name=${markup}&tenant=${markup}&at=`,
      `/schedules/edit?name=${markup}&tenant=${markup}`,
    ],
    ...[`/runs/${failed.id}`, `/runs/${failed.id}/edit`, `/tenants/edit?id=${markup}`],
    ...["/tasks", `/tasks/show?name=${markup}`, `/tasks/limits?name=${markup}`, "/keys", "/doctor"],
    ...["/calendars", `/calendars/show?name=${markup}`, `/calendars/edit?name=${markup}`],
    ...[`/runs/${child.id}`, `/runs/${child.id}/parents`, "/schedules/copies?name=fan"],
  ];
  const others = [
    "/schedules/show?name=fan",
    "/schedules/edit?name=fan",
    "/runs/new",
    "/runs/2",
    "/runs/1/move",
    "/tasks/show?name=fussy",
    "/keys/new",
  ];
  return { ...admin, showing, paths: [...showing, ...others] };
}

test.each(databases)("every page is made on $name", async ({ create }) => {
  const { request, paths } = await fullOfMarkup({ database: await create() });
  for (const path of paths) expect([path, (await request(path)).status]).toEqual([path, 200]);
});

test("a row that plain SQL filled with nonsense can be listed, shown and opened for editing", async () => {
  const database = await sqlite.create();
  const { request, settle } = await openAdmin({ database });
  const columns = [
    "input",
    "args",
    "headers",
    "labels",
    '"except"',
    "tenants",
    "timezone",
    "at",
    "start_at",
    "enabled",
    "priority",
    "catch_up",
  ];
  const rows = columns.flatMap((column) =>
    ["'nonsense'", "'[null, {}]'", `'{"a": {"toString": 1}}'`, "x'00ff'"].map((value) => [
      column,
      value,
    ]),
  );
  for (const [n, [column, value]] of rows.entries()) {
    await sql(
      database,
      `INSERT INTO tidebeat_schedules (name, task, every, ${column}) VALUES ('s${n}', 'echo', '1h', ${value})`,
    );
  }
  await settle();
  for (const [n, row] of rows.entries()) {
    for (const path of [`/schedules/show?name=s${n}`, `/schedules/edit?name=s${n}`]) {
      expect((await request(path)).status, `${path} ${row}`).toBe(200);
    }
  }
  expect((await request("/schedules")).status).toBe(200);
  expect((await request("/")).text).toContain("More schedules are invalid");
});

test("an address or a form that makes no sense is refused in words, and changes nothing", async () => {
  const { request, beat } = await fullOfMarkup();
  const before = [await beat.schedules.list(), await beat.runs.list()];
  for (const [path, status, fields] of [
    ["/schedules?cursor=x", 400],
    ["/schedules?labels=team", 400],
    ["/schedules?status=odd", 400],
    ["/schedules?search=%00", 400],
    ["/schedules/show", 404],
    ["/schedules/show?name=%00", 404],
    ["/schedules/show?name=fan&changes=x", 400],
    ["/runs?cursor=-1", 400],
    ["/runs/export.csv?since=never", 400],
    ["/runs/stale?olderThan=1", 400],
    ["/runs/x", 404],
    ["/runs/99999999999999999999", 404],
    ["/tenants/edit?id=none", 404],
    ["/tasks/show", 400],
    ["/tasks/show?name=%00", 400],
    ["/tasks?cursor=%00&search=%00", 200],
    ["/calendars?cursor=x", 400],
    ["/calendars/show?name=%00", 404],
    ["/calendars/show?name=x&tenant=%00", 400],
    [`/calendars/show?name=${encodeURIComponent(MARKUP)}&year=9999`, 200],
    [`/calendars/schedules?name=${encodeURIComponent(MARKUP)}&cursor=x`, 400],
    ["/schedules/copies?name=fan&cursor=%00", 400],
    ["/schedules/copies?name=open", 404],
    ["/runs/1/parents?cursor=x", 400],
    ["/keys?cursor=x", 400],
    ["/keys/new", 400, {}],
    ["/keys/revoke?id=x", 404, {}],
    ["/calendars/new", 400, {}],
    ["/runs/1/retry-parents", 303, {}],
    ["/assets/..%2F..%2Fpackage.json", 404],
    ["/?period=constructor&said=constructor", 200],
    ["/schedules/new", 400, {}],
    ["/schedules/new", 400, { kind: "toString", task: "echo" }],
    ["/schedules/edit?name=fan", 409, {}],
    ["/schedules/bulk", 400, { id: "x", do: "delete" }],
    ["/schedules/bulk", 400, { id: "1", do: "other" }],
    ["/schedules/bulk", 303, { do: "delete" }],
    ["/schedules/revert?name=fan&version=x", 400, {}],
    ["/schedules/trigger?name=fan", 409, {}],
    ["/runs/bulk", 303, { do: "cancel" }],
    ["/runs/new", 400, {}],
    ["/runs/1/retry", 409, {}],
    ["/runs/cancel-all?state=odd", 400, { confirmed: "yes" }],
    ["/runs/cancel-all", 200, { confirmed: "yes", askedAt: "1e99" }],
    ["/schedules/delete-all", 200, { confirmed: "yes" }],
    ["/schedules/pause?schedule=x", 404, { back: "//elsewhere.test" }],
    ["/runs/1/move", 400, {}],
    ["/tenants/new", 400, { id: "a", maxSchedules: "[1]" }],
  ]) {
    expect([path, (await request(path, fields)).status]).toEqual([path, status]);
  }
  expect([await beat.schedules.list(), await beat.runs.list()]).toEqual(before);
});

describe.skipIf(missing("chromium"))("in a browser", () => {
  const browse = useBrowser();
  let admin;
  beforeAll(async () => {
    admin = await fullOfMarkup();
  });

  test("markup in names, input and errors is shown as it was written", async () => {
    const { page, visit, press, text } = await browse(admin);
    for (const path of admin.showing) {
      await visit(path);
      const shown = await page.evaluate(
        "[document.body.innerText, ...[...document.querySelectorAll('input, textarea')].map((e) => e.value)].join()",
      );
      expect(shown, path).toContain("<script>alert(2)</script>&amp;");
      expect(await page.locator(".injected, body script, [style], [onerror]").count(), path).toBe(
        0,
      );
    }
    await visit("/schedules?task=fussy");
    await press(MARKUP);
    await press("Edit");
    await press("Save");
    expect(await text("h1")).toBe(`${MARKUP}: ${MARKUP}`);
    expect(await page.title()).toBe(`${MARKUP}: ${MARKUP} · Tidebeat`);
  });

  test.each([
    ["a desktop in the light", { colorScheme: "light", viewport: { width: 1280, height: 900 } }],
    ["a phone in the dark", { colorScheme: "dark", viewport: { width: 360, height: 740 } }],
  ])(
    "axe finds no fault on %s, and no page scrolls sideways",
    { timeout: 300_000 },
    async (_, options) => {
      const { page, visit, field, press } = await browse(admin, options);
      const faults = [];
      const inspect = async (name) => {
        for (const fault of await accessibilityFaults(page))
          faults.push(`${name.slice(0, 30)} ${fault}`);
        if (await scrollsSideways(page)) faults.push(`${name} scrolls sideways`);
      };
      for (const path of [...admin.paths, "/nowhere"]) {
        await visit(path);
        await inspect(path);
      }
      await visit("/schedules/new");
      await press("Create schedule");
      await inspect("a refused form");
      await visit("/schedules?task=fussy");
      await field("Tick all on this page").check();
      await inspect("ticked rows");
      await press("Delete");
      await inspect("a confirmation");
      await visit("/keys/new");
      await press("Create key");
      await inspect("a new key");
      await press("Sign out");
      await inspect("signing in");
      expect(faults).toEqual([]);
    },
  );

  test("the keyboard alone finds a schedule, ticks it and opens it", async () => {
    const { page, text, texts } = await browse(admin);
    const { keyboard } = page;
    await Promise.all([page.waitForEvent("load"), keyboard.type("gs")]);
    await keyboard.type("/fan");
    await expect.poll(() => texts("#results a.name")).toEqual(["fan", "fan"]);
    await keyboard.press("Escape");
    await keyboard.type("jjkx");
    expect(await text("[data-ticked]")).toBe("1 ticked");
    await Promise.all([page.waitForEvent("load"), keyboard.press("Enter")]);
    expect(await text("h1")).toBe("fan");
  });

  test("the theme follows the system until one is chosen, and the choice lasts", async () => {
    const { page, visit } = await browse(admin, { colorScheme: "dark" });
    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    expect(await background()).toBe("rgb(13, 17, 23)");
    await page.getByLabel("Switch between light and dark").click();
    await visit("/runs");
    expect(await background()).toBe("rgb(246, 247, 249)");
  });

  test("without scripts, a file's holidays are read and saved", async () => {
    const { visit, field, fill, press, text } = await browse(admin, { javaScriptEnabled: false });
    await visit("/calendars/new");
    await fill({ Name: "bank" });
    const buffer = Buffer.from("date,name\n2027-05-31,Memorial Day\n");
    await field("File").setInputFiles({ name: "bank.csv", mimeType: "text/csv", buffer });
    await press("Read the file");
    await press("Create calendar");
    expect(await text("#holidays")).toContain("Mon 31 May");
  });

  test("without scripts, a list is still filtered and a form still refused in place", async () => {
    const { visit, fill, press, text, texts } = await browse(admin, { javaScriptEnabled: false });
    await visit("/schedules");
    await fill({ Search: "fussy" });
    await press("Filter");
    expect(await texts("#results a.name")).toEqual([MARKUP]);
    await press("New schedule");
    await press("Create schedule");
    expect(await text("#field-task-notes .error")).toBe("Is required");
  });
});
