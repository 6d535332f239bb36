import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sqliteOf } from "../../integrations/celery-beat/sources.js";
import { missing, services, until } from "../../support/index.js";
import { shell } from "./terminal.js";

const recorded = (file) => join(services.reference, "migration", file);

describe.skipIf(missing("reference"))("a recorded django-celery-beat database", () => {
  test("import prints each schedule's next run, and what it refused; a dry run keeps nothing", async () => {
    const { cli, json } = shell();
    const line = ["import", recorded("dumpdata.json"), "--timezone", "UTC"];
    const rehearsal = await cli([...line, "--dry-run"]);
    expect(rehearsal.stdout).toMatch(/^NAME +ACTION +STATUS +NEXT RUN +TIMING$/m);
    expect(rehearsal.stdout).toMatch(/Not carried over:\n {2}cron-brackets: .+\n {2}bad-json: .+/);
    expect(await json("schedule list")).toEqual([]);
    const { code, stdout } = await cli(line);
    expect([code, stdout]).toEqual([1, expect.stringContaining("29 created, 0 updated")]);
    expect(await json("schedule list")).toHaveLength(29);
    expect((await cli(line)).stdout).toContain("0 created, 0 updated, 29 unchanged");
  });

  test("start --follow --shadow reads it, and neither fires nor writes back", async () => {
    const django = await sqliteOf(readFileSync(recorded("sqlite.sql"), "utf8"));
    const before = readFileSync(django);
    const { begin, json } = shell();
    const node = begin(["start", "--only", "scheduler", "--follow", django, "--shadow"]);
    await until(async () => (await json("schedule list --managed-by follow")).length > 20);
    expect((await node.stop()).stderr).toContain("shadow summary");
    expect(await json("run list")).toEqual([]);
    expect(readFileSync(django).equals(before)).toBe(true);
  });
});

test("--python names the interpreter that reads a Celery app", async () => {
  const { code, stderr } = await shell().cli("import celery:proj.celery --python ./no-python");
  expect([code, stderr]).toEqual([2, expect.stringMatching(/--python: .*no-python/)]);
});
