import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

async function withCopy() {
  const shell = await shellWithApp(sqlite.create);
  await shell.app.tenants.create({ id: "acme" });
  await shell.app.schedules.create({ name: "fan", task: "t", every: "1h", tenants: "all" });
  return shell;
}

test("a resume says when the schedule will still not fire, and who can change that", async () => {
  const { app, ok, cli } = await withCopy();
  await app.schedules.pause("fan");
  expect(await ok("schedule resume fan --tenant acme")).toMatch(
    /^Nothing changed: .* its source is paused, and only the operator/,
  );
  await app.schedules.resume("fan");
  await app.schedules.pause("acme: fan");
  await app.tenants.pause("acme");
  const { stderr } = await cli("schedule resume --all --tenant acme");
  expect(stderr).toContain('1 of them will not fire, such as "acme: fan": its tenant is paused');
});

test("a command that changes nothing does not claim to have", async () => {
  const { ok, cli } = await withCopy();
  for (const command of [
    "schedule resume fan",
    "schedule edit fan --every 1h",
    "schedule revert fan 1",
    "schedule reset fan --tenant acme --to-source",
    "tenant resume acme",
    "tenant edit acme --name acme",
  ]) {
    expect(await ok(command), command).toMatch(/^Nothing changed: /);
  }
  expect((await cli("run retry --all")).stderr).toContain("Only finished runs can be retried.");
  const range = '--from "2027-03-01 07:10" --to "2027-03-01 07:20"';
  expect(await ok(`schedule backfill fan --tenant acme ${range}`)).toContain(
    "no occurrence in this range",
  );
});

test("removing a tenant mentions its keys and host names", async () => {
  const { app, cli } = await withCopy();
  await app.tenants.update("acme", { hosts: ["acme.test"] });
  await app.keys.create({ role: "viewer", tenant: "acme" });
  expect((await cli("tenant remove acme")).stderr).toContain("its 1 key and 1 host name");
});

test.each(["revert fan 1", "reset fan --to-source"])(
  "schedule %s keeps a pause when asked to, and else says that it lifted it",
  async (command) => {
    const { app, ok, cli } = await withCopy();
    await app.schedules.pause("acme: fan");
    expect(await ok(`schedule ${command} --tenant acme --keep-pause`)).not.toContain("lifted");
    expect(await app.schedules.get("acme: fan")).toMatchObject({ status: "paused" });
    expect(await ok(`schedule ${command} --tenant acme`)).toMatch(/lifted its pause.*--keep-pause/);
    expect((await cli("schedule reset fan --keep-pause")).stderr).toContain("--to-source");
  },
);
