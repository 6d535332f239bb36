import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

const daily = { task: "echo", cron: "0 9 * * *" };

describe.each(databases)("calendars in the admin, on $name", ({ create }) => {
  async function withBank() {
    const admin = await openAdmin({ database: await create(), roles: [] });
    await admin.beat.calendars.create({ name: "bank", holidays: ["2027-03-26"] });
    return admin;
  }

  test("a new calendar shows all its mistakes at once, and then its region's holidays", async () => {
    const admin = await withBank();
    const tab = await openTab(admin, "/calendars/new");
    await tab.press("Create calendar", {
      name: "bank",
      weekend: "caturday",
      region: "XX",
      holidays: "soon",
    });
    expect(Object.keys(tab.errors()).sort()).toEqual(["holidays", "name", "region", "weekend"]);
    await tab.press("Create calendar", {
      ...{ name: "us", weekend: "", region: "us" },
      ...{ holidays: "2027-12-30..2027-12-31", workdays: "2027-05-31" },
    });
    expect(tab.notice()).toBe('Created calendar "us".');
    expect(await admin.beat.calendars.get("us")).toMatchObject({ weekend: [], region: "US" });
    const days = tab.words('id="holidays"');
    expect(days).toContain("Mon 18 Jan Region US Closed");
    expect(days).toContain("Mon 31 May Region US Open");
    expect(days).toContain("Thu 30 Dec – Fri 31 Dec Its holidays Closed");
    await tab.follow("2028");
    expect(tab.words('id="holidays"')).toContain("Mon 17 Jan");
    await tab.visit("/calendars");
    expect(tab.words("<tbody")).toContain("bank Shared Sat, Sun – Fri 26 Mar");
  });

  test("every wrong line of the holidays is named at once, and a weekend may be a phrase", async () => {
    const tab = await openTab(await withBank(), "/calendars/new");
    await tab.press("Create calendar", {
      ...{ name: "uk", weekend: "Saturday and Sunday" },
      holidays: "2027-02-30\r\nDec 25, 2027, 2027-12-27\r\nBoxing Day\r\n2027-13-01",
    });
    expect(tab.errors()).toEqual({
      holidays: expect.stringMatching(/^"2027-02-30" .*Also wrong: "Boxing Day", "2027-13-01"$/),
    });
  });

  test("a file's holidays go into the form, in any encoding, and are saved only with it", async () => {
    const admin = await withBank();
    const holidays = async () => (await admin.beat.calendars.get("bank")).holidays;
    const tab = await openTab(admin, "/calendars/edit?name=bank");
    const sheet = Buffer.from("\ufeffTag;Fest\r\n24.12.2027;Heiligabend\r\n", "utf16le");
    await tab.press("Save", { file: new File([sheet], "feiertage.csv"), weekend: "sun" });
    expect(tab.notice()).toContain('Read 1 holiday from "feiertage.csv".');
    expect(await holidays()).toEqual(["2027-03-26"]);
    await tab.press("Save");
    expect(await admin.beat.calendars.get("bank")).toMatchObject({
      weekend: ["sun"],
      holidays: ["2027-03-26", "2027-12-24"],
    });

    await tab.follow("Edit");
    await tab.press("Read the file");
    expect(tab.errors()).toEqual({ file: "Choose one first" });
    await tab.press("Save", { file: "lost.csv" });
    expect(tab.errors()).toEqual({ file: "Did not arrive; choose it again" });
    await tab.press("Read the file", { file: new File(["PK\0\0"], "a.xlsx"), region: "DE" });
    expect([tab.errors().file, tab.value("region")]).toEqual([
      expect.stringContaining("CSV"),
      "DE",
    ]);
    const ics =
      "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nDTSTART;VALUE=DATE:20270705\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n";
    await tab.press("Read the file", { file: new File([ics], "a.ics"), replace: "on", region: "" });
    await tab.press("Save");
    expect(await holidays()).toEqual(["2027-07-05"]);
  });

  test("typing outlives another's edit, a lapsed sign-in and the calendar's removal", async () => {
    const admin = await withBank();
    const { calendars, keys } = admin.beat;
    const tab = await openTab(admin, "/calendars/edit?name=bank");
    await calendars.update("bank", { addHolidays: ["2027-04-01"] });
    await tab.press("Save", { holidays: "2027-04-02", weekend: "fri" });
    expect([tab.status, Object.keys(tab.errors())]).toEqual([409, ["holidays"]]);
    await calendars.remove("bank");
    await tab.press("Save");
    expect(tab.notice()).toContain("was removed");
    const send = tab.aim("Create calendar", { file: new File([], "") });
    await keys.revoke(admin.key);
    await send();
    expect(tab.words()).toMatch(/expired.*name: bank.*weekend: fri.*holidays: 2027-04-02/);
  });

  test("an edit that would stop a schedule asks first, and only an unused one is removed", async () => {
    const admin = await withBank();
    const { schedules, calendars } = admin.beat;
    await schedules.create({ name: "weekly", task: "echo", cron: "0 9 * * mon", calendar: "bank" });
    const tab = await openTab(admin, "/calendars/show?name=bank");
    expect(tab.offers()).toEqual(["Edit"]);
    await tab.follow("Edit");
    await tab.press("Save", { weekend: "sun, mon" });
    expect(tab.words("question")).toContain("weekly will be invalid");
    expect(await schedules.get("weekly")).toMatchObject({ status: "active" });
    await tab.press("Save all the same");
    expect(tab.words('id="users"')).toContain("weekly Invalid");
    await tab.follow("Edit");
    await tab.press("Save");
    expect(tab.notice()).toMatch(/^Nothing changed/);
    await schedules.remove("weekly");
    await tab.visit("/calendars/show?name=bank");
    await tab.press("Remove");
    expect(await calendars.get("bank")).not.toBeNull();
    await tab.press("Remove it");
    expect(await calendars.get("bank")).toBeNull();
  });

  test("its schedules are listed once each, and a tenant sees and changes only its own", async () => {
    const admin = await withBank();
    const { beat } = admin;
    await beat.tenants.sync([{ id: "acme", calendar: "bank" }, { id: "globex" }]);
    await beat.tenant("globex").calendars.create({ name: "bank" });
    await beat.schedules.createMany([
      ...Array.from({ length: 50 }, (_, n) => ({ ...daily, name: `s${n}`, calendar: "bank" })),
      { ...daily, name: "follows", tenant: "acme", calendar: "tenant" },
      { ...daily, name: "hidden", tenant: "globex", calendar: "bank" },
      { ...daily, name: "plain-week", tenant: "globex", calendar: "tenant" },
    ]);
    const names = (tab) =>
      [...tab.html.matchAll(/class="name"[^>]*>([^<]*)/g)].map(([, name]) => name);
    const tab = await openTab(admin, "/calendars/show?name=bank");
    expect(tab.words('id="about"')).toContain("Calendar of acme");
    await tab.follow("All of them");
    expect(new Set(names(tab)).size).toBe(50);
    expect(names(await tab.follow("Next page"))).toEqual(["follows"]);
    expect(names(await tab.visit("/calendars/show?name=bank&tenant=globex"))).toEqual(["hidden"]);
    await tab.follow("Edit");
    await tab.press("Save", { weekend: "fri" });
    expect((await beat.calendars.list()).items.map(({ weekend }) => weekend)).toEqual([
      ["sat", "sun"],
      ["fri"],
    ]);

    const as = await admin.keyFor({ tenant: "acme" });
    const own = await openTab(admin, "/calendars/show?name=bank", { as });
    expect([names(own), own.offers()]).toEqual([["follows"], []]);
    expect(names(await own.visit("/calendars"))).toEqual(["bank"]);
    for (const path of ["/calendars/edit?name=bank", "/calendars/remove?name=bank&tenant=globex"])
      expect((await admin.request(path, { weekend: "mon" }, as)).status).toBe(403);
    await own.visit("/calendars/new");
    await own.press("Create calendar", { name: "mine", tenant: "globex" });
    expect(await beat.tenant("acme").calendars.get("mine")).toMatchObject({ tenant: "acme" });
  });
});
