import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

test("a calendar is added from a file, used, edited, shown and removed", async () => {
  const files = {
    "days.csv": "Name;Date\nFair;31.03.2027\nSee the notes;\n",
    "days.yaml": "calendars:\n  - { name: bank, holidays: [2027-03-30] }\n",
  };
  const { ok, cli, json } = await shellWithApp(sqlite.create, {}, files);
  const added = await cli("calendar add bank --from days.csv --holidays 2027-12-24..2027-12-26");
  expect(added.stderr).toMatch(/Read 1 holiday.*\nNote: left out line 3/);
  const timing = '--cron "0 17 * * *" --calendar bank --workday -1';
  expect(await json(`next ${timing} --after 2027-03-01 --count 1`)).toEqual([
    "2027-03-30T17:00:00.000Z",
  ]);
  expect(await ok(`schedule add close --task t ${timing}`)).toContain(
    "last open day of the month in bank",
  );
  await ok("calendar edit bank --add-holidays 2027-03-30 --weekend none");
  expect(await ok("schedule show close")).toMatch(/next run +2027-03-29/);
  expect(await ok("calendar edit bank --weekend none")).toContain("Changed nothing");
  expect(await ok("calendar list")).toMatch(/bank +\(shared\) +none +2027-03-30/);
  expect(await ok("calendar show bank")).toContain(
    "2027-03-30, 2027-03-31, 2027-12-24..2027-12-26",
  );
  expect(await ok("calendar changes bank")).toMatch(
    /dana +cli +weekend: removed sat, sun; holidays: added 2027-03-30/,
  );
  expect(await ok("apply days.yaml")).toMatch(/^~ calendar bank\n +weekend: added sat, sun/);
  expect((await cli("calendar remove bank")).stderr).toContain('in use by schedule "close"');
  await ok("schedule edit close --unset calendar,workday");
  await ok("calendar remove bank");
  expect((await cli("calendar show bank")).code).toBe(1);
});
