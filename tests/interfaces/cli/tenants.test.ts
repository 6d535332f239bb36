import { describe, expect, test } from "vitest";
import { jsonTextOf } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

describe.each(databases)("$name", ({ create }) => {
  test("a tenant gets its copy in its own zone, and is edited quota by quota", async () => {
    const { ok, json } = await shellWithApp(create);
    await ok('schedule add weekly --task t --cron "0 8 * * *" --tenants all --timezone tenant');
    await ok("tenant add acme --timezone Australia/Sydney --max-schedules 5 --host acme.test");
    expect(await ok("tenant list")).toMatch(/acme .* Australia\/Sydney \(GMT\+11:00\) +acme\.test/);
    expect(await ok("schedule list")).toMatch(/acme: weekly .* 2027-03-02 08:00:00 \+11:00/);
    expect(await json('next --cron "0 8 * * *" --timezone tenant --tenant acme --count 1')).toEqual(
      ["2027-03-01T21:00:00.000Z"],
    );
    await ok("tenant edit acme --min-interval 1m --concurrency unlimited");
    expect((await json("tenant edit acme --unset min-interval,timezone")).quotas).toEqual({
      maxSchedules: 5,
      concurrency: null,
    });
    await ok("tenant pause acme");
    expect(await ok("tenant show acme")).toMatch(/^paused by +dana$/m);
    expect((await json("tenant resume acme")).paused).toBe(false);
    await ok("schedule pause weekly --tenant acme");
    expect((await json("schedule reset weekly --tenant acme --to-source")).status).toBe("active");
  });

  test("--tenant, before or after the command, reaches nothing of another tenant's", async () => {
    const { app, cli, ok, json } = await shellWithApp(create);
    await app.tenants.sync([{ id: "acme" }, { id: "zeta" }]);
    await ok("--tenant zeta schedule add secret --task t --every 1h");
    const { id } = await json("enqueue t --tenant zeta");
    await ok("key create --tenant zeta");
    for (const list of ["schedule list", "run list", "key list", "stale --seconds 0"]) {
      expect(await json(`${list} --tenant acme`), list).toEqual([]);
    }
    for (const line of [
      ...['schedule show "zeta: secret"', 'schedule remove "zeta: secret"', "tenant show zeta"],
      ...[`run show ${id}`, `run cancel ${id}`, "tenant remove zeta --yes", "doctor", "node list"],
    ]) {
      expect(await cli(`${line} --tenant acme`), line).toMatchObject({ code: 1, stdout: "" });
    }
    expect((await json("schedule --tenant acme pause --all")).count).toBe(0);
    expect(await ok("export --tenant acme")).not.toContain("secret");
    expect((await cli("schedule list --tenant acne")).stderr).toContain('no tenant "acne"');
    expect((await json('schedule edit "zeta: secret" --move-to acme')).tenant).toBe("acme");
  });

  test("removing a tenant says what would go, and waits for a yes", async () => {
    const { app, cli, ok } = await shellWithApp(create);
    await app.tenants.create({ id: "acme" });
    await app.tenant("acme").schedules.create({ task: "t", every: "1h" });
    await app.tenant("acme").enqueue("t");
    const what = 'tenant "acme" with 1 schedule and 1 run (1 unfinished)';
    const piped = await cli("tenant remove acme", { input: "y\n" });
    expect(piped).toMatchObject({ code: 2, stderr: expect.stringContaining(what) });
    for (const input of ["n\n", "\n", ""]) {
      expect((await cli("tenant remove acme", { tty: true, input })).code).toBe(1);
    }
    expect(await ok("tenant remove acme --dry-run --yes")).toBe(`Would remove ${what}.\n`);
    expect(await app.tenants.get("acme")).not.toBeNull();
    expect(await ok("tenant remove acme", { tty: true, input: "y\n" })).toBe(`Removed ${what}.\n`);
    expect(await app.tenants.get("acme")).toBeNull();
  });

  test("sync mirrors a file, digit for digit, and asks before it removes", async () => {
    const files = { "t.json": '\ufeff[{"id": "acme", "data": {"id": 1533947986218845197}}]' };
    const { app, cli, ok } = await shellWithApp(create, {}, files);
    await app.tenants.create({ id: "old" });
    expect((await cli("tenant sync t.json")).stderr).toMatch(/removes 1 tenant .*: old/);
    expect(await app.tenants.get("acme")).toBeNull();
    expect(await ok("tenant sync t.json -y")).toBe(
      "+ acme\n- old\n1 added, 0 changed, 1 removed.\n",
    );
    expect(jsonTextOf(await app.tenants.get("acme"), "data")).toBe('{"id":1533947986218845197}');
  });

  test("key create prints the key alone, and no list shows it again", async () => {
    const { ok, json } = await shellWithApp(create);
    const printed = await ok("key create --role viewer --name grafana");
    expect(printed).toMatch(/^tb_[\w-]+\n$/);
    expect(await ok("key list")).toMatch(/grafana +viewer/);
    expect(await ok("key list --json")).not.toContain(printed.trim());
    await ok(`key revoke ${printed}`);
    expect(await json("key list --revoked")).toMatchObject([{ name: "grafana" }]);
  });
});

test.each(databases)(
  "tenants that were read are saved back with no change, on $name",
  async ({ create }) => {
    const { app, ok } = await shellWithApp(create);
    await app.tenants.create({ id: "bare" });
    await app.tenants.create({
      id: "acme",
      timezone: "Asia/Tokyo",
      hosts: ["acme.test"],
      paused: true,
      quotas: { maxSchedules: 5 },
    });
    await ok(["tenant", "edit", "acme", "--data", '{"id":12345678901234567890,"rate":1.0}']);
    await app.advance("1h");
    const listed = await ok("tenant list --all --json");
    expect(await ok("tenant sync -", { input: listed })).toBe("0 added, 0 changed, 0 removed.\n");
    for (const id of ["acme", "bare", "public"])
      await app.tenants.upsert(await app.tenants.get(id));
    await app.tenants.sync((await app.tenants.list()).items);
    expect(await ok("tenant list --all --json")).toBe(listed);
    await expect(app.tenants.upsert({ id: "acme", createdAt: new Date() })).rejects.toThrow(
      /createdAt/,
    );
  },
);
