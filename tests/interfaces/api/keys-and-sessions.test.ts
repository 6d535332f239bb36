import { beforeAll, describe, expect, test } from "vitest";
import { LIMITS } from "../../../src/core/model/limits.js";
import { databases, sql, sqlite, until } from "../../support/index.js";
import { cookieOf, form, formTokenIn, openSite } from "./site.js";

const DAY = 86_400_000;
const hourly = { task: "work", every: "1h" };

/** Signs in as a browser would, and gives a `send` with its cookie. */
async function signIn(site, key) {
  const answer = await site.send("POST /sign-in", { key: null, body: form({ key }) });
  const cookie = cookieOf(answer);
  return (route, { headers, ...rest } = {}) =>
    site.send(route, { key: null, headers: { cookie, ...headers }, ...rest });
}

describe.each(databases)("$name", ({ create }) => {
  let site, beat, api, database;
  beforeAll(async () => {
    database = await create();
    site = await openSite(database);
    ({ beat, api } = site);
    await beat.tenants.create({ id: "acme", hosts: ["acme.test"], quotas: { tasks: ["work"] } });
    await beat.tenants.create({ id: "globex", hosts: ["globex.test"] });
    for (const tenant of ["public", "acme", "globex"]) {
      await beat.schedules.create({ ...hourly, name: "seen", tenant });
    }
  });

  test("the database holds neither a key nor a session's token", async () => {
    const key = await site.keyFor({});
    const answer = await site.send("POST /sign-in", { key: null, body: form({ key }) });
    const stored = JSON.stringify([
      await sql(database, "SELECT * FROM tidebeat_keys"),
      await sql(database, "SELECT * FROM tidebeat_sessions"),
      await beat.keys.list(),
    ]);
    expect(stored).toContain(key.slice(0, 9));
    expect(stored).not.toContain(key.slice(9));
    expect(stored).not.toContain(cookieOf(answer).split("=")[1]);
  });

  test("revoking a key, by its id or by itself, ends it and its sessions", async () => {
    for (const by of ["id", "key"]) {
      const made = await beat.keys.create();
      const browser = await signIn(site, made.key);
      const statuses = async () => [
        (await api("GET /runs", { key: made.key })).status,
        (await browser("GET /api/v1/runs")).status,
      ];
      expect(await statuses()).toEqual([200, 200]);
      await beat.keys.revoke(made[by]);
      expect(await statuses()).toEqual([401, 401]);
      expect((await beat.keys.list({ revoked: true, limit: 1 })).items[0].id).toBe(made.id);
    }
  });

  test("a key's use is noted", async () => {
    const { key, lastUsedAt } = await beat.keys.create();
    expect(lastUsedAt).toBeNull();
    await api("GET /runs", { key });
    const noted = await until(async () => (await beat.keys.list({ limit: 1 })).items[0].lastUsedAt);
    expect(+noted).toBe(site.clock.at);
  });

  test("a key needs a real role and a real tenant", async () => {
    await expect(beat.keys.create({ role: "root" })).rejects.toMatchObject({ field: "role" });
    await expect(beat.keys.create({ tenant: "nobody" })).rejects.toMatchObject({ field: "tenant" });
  });

  test("a removed tenant's keys do not open a later tenant with the same id", async () => {
    await beat.tenants.create({ id: "brief" });
    const key = await site.keyFor({ tenant: "brief" });
    const browser = await signIn(site, key);
    await beat.tenants.remove("brief");
    await beat.tenants.create({ id: "brief" });
    expect((await api("GET /runs", { key })).status).toBe(401);
    expect((await browser("GET /api/v1/runs")).status).toBe(401);
  });

  test("a session ends on signing out, or after seven days", async () => {
    const [leaving, staying] = [
      await signIn(site, site.adminKey),
      await signIn(site, site.adminKey),
    ];
    const csrf = formTokenIn(await leaving("GET /"));
    expect((await leaving("POST /sign-out", { body: form({ csrf }) })).status).toBe(303);
    expect((await leaving("GET /")).status).toBe(401);
    site.clock.at += 7 * DAY - 1;
    expect((await staying("GET /")).status).toBe(200);
    site.clock.at += 1;
    expect((await staying("GET /")).status).toBe(401);
  });

  describe("a tenant's key", () => {
    const refusal = async (route, body, tenant = "acme") => {
      const key = await site.keyFor({ role: "admin", tenant });
      const { json } = await api(route, { key, body });
      return [json.status, json.field];
    };

    test("starts only the tasks that are listed for it, and none by default", async () => {
      const key = await site.keyFor({ tenant: "acme" });
      expect((await api("POST /runs", { key, body: { task: "work" } })).json.tenant).toBe("acme");
      expect(await refusal("POST /runs", { task: "other" })).toEqual([403, "task"]);
      expect(await refusal("PATCH /schedules/seen", { task: "other" })).toEqual([403, "task"]);
      expect(await refusal("POST /runs", { task: "work" }, "globex")).toEqual([403, "task"]);
      expect(await refusal("POST /schedules", hourly, "globex")).toEqual([403, "task"]);
      expect(await refusal("POST /schedules/seen/trigger", {}, "globex")).toEqual([403, "task"]);
    });

    test.each(
      Object.entries({
        queue: "q",
        priority: 9,
        exchange: "x",
        routingKey: "r",
        headers: { a: 1 },
      }),
    )("cannot set %s by any way in", async (field, value) => {
      const set = { [field]: value };
      for (const [route, body] of [
        ["POST /runs", { task: "work", ...set }],
        ["POST /bulk/runs/enqueue", [{ task: "work", ...set }]],
        ["POST /schedules", { ...hourly, ...set }],
        ["PUT /schedules/seen", { ...hourly, ...set }],
        ["PATCH /schedules/seen", set],
        ["POST /bulk/schedules/update", { filter: {}, patch: set }],
        ["POST /apply", { schedules: [{ ...hourly, name: "filed", ...set }] }],
      ]) {
        expect(await refusal(route, body), route).toEqual([403, field]);
      }
    });

    test("cannot set its own quotas or host names", async () => {
      const quotas = { tasks: ["*"] };
      expect(await refusal("PATCH /tenants/acme", { quotas })).toEqual([403, "quotas"]);
      expect(await refusal("PUT /tenants/acme", { hosts: ["a.test"] })).toEqual([403, "hosts"]);
    });

    test("makes keys for its own tenant only", async () => {
      const key = await site.keyFor({ role: "admin", tenant: "acme" });
      const made = await api("POST /keys", { key, body: { role: "admin", tenant: null } });
      expect(made.json.tenant).toBe("acme");
      expect(await refusal("POST /keys", { tenant: "public" })).toEqual([403, "tenant"]);
    });
  });

  test.each([
    [null, "beat.test", undefined, ["acme", "globex", "public"]],
    [null, "ACME.test.:8433", undefined, ["acme"]],
    [null, "proxy.test", "acme.test", ["acme"]],
    [null, "acme.test", "beat.test", ["acme"]],
    ["acme", "beat.test", undefined, ["acme"]],
    ["acme", "acme.test", undefined, ["acme"]],
    ["acme", "globex.test", undefined, 403],
    ["acme", "proxy.test", "globex.test", 403],
  ])(
    "a key of tenant %s on %s (forwarded for %s) sees %j",
    async (tenant, host, forwarded, seen) => {
      const { status, json } = await api("GET /schedules?name=seen", {
        key: await site.keyFor({ tenant }),
        origin: `http://${host}`,
        headers: forwarded && { "x-forwarded-host": forwarded },
      });
      expect(json.items?.map((schedule) => schedule.tenant) ?? status).toEqual(seen);
    },
  );

  test("what is made on a tenant's host name belongs to it, and ?tenant= cannot leave it", async () => {
    const origin = "http://acme.test";
    expect((await api("POST /schedules", { origin, body: hourly })).json.tenant).toBe("acme");
    expect((await api("GET /schedules?tenant=globex", { origin })).status).toBe(403);
  });
});

describe("in a browser", () => {
  let site, browser, csrf;
  beforeAll(async () => {
    site = await openSite(await sqlite.create());
    browser = await signIn(site, site.adminKey);
    csrf = formTokenIn(await browser("GET /"));
  });

  const post = (fields, options) =>
    site.send("POST /sign-in", { key: null, body: form(fields), ...options });

  test("the cookie is HttpOnly and SameSite, and Secure behind HTTPS", async () => {
    const cookie = async (options) =>
      (await post({ key: site.adminKey }, options)).headers.get("set-cookie");
    expect(await cookie()).toMatch(/; Path=\/; HttpOnly; SameSite=Lax$/);
    expect(await cookie({ origin: "https://beat.test" })).toContain("; Secure");
    expect(await cookie({ headers: { "x-forwarded-proto": "https" } })).toContain("; Secure");
  });

  test("a wrong key sets no cookie, and is not shown back", async () => {
    const answer = await post({ key: "tb_mistyped" });
    expect([answer.status, answer.headers.get("set-cookie")]).toEqual([401, null]);
    expect(answer.text).toContain("unknown, or has been revoked");
    expect(answer.text).not.toContain("tb_mistyped");
  });

  test("signing in leads back to the page that was asked for, and never to another site", async () => {
    const page = await site.send("GET /runs?state=failed", { key: null });
    expect([page.status, page.text]).toEqual([
      401,
      expect.stringContaining('"/runs?state=failed"'),
    ]);
    const leadsTo = async (next) =>
      (await post({ key: site.adminKey, next })).headers.get("location");
    expect(await leadsTo("/runs?state=failed")).toBe("/runs?state=failed");
    for (const next of ["//other.test", "/\\other.test", "https://other.test", "/\t/other.test"]) {
      expect(await leadsTo(next)).toBe("/");
    }
  });

  test("a write needs the session's own token, and must come from this site", async () => {
    const others = formTokenIn(await (await signIn(site, site.adminKey))("GET /"));
    const own = { "x-csrf-token": csrf };
    const status = async (headers) =>
      (await browser("POST /api/v1/runs", { body: { task: "work" }, headers })).status;
    for (const headers of [
      {},
      { "content-type": "application/json" },
      { "x-csrf-token": others },
      { ...own, origin: "http://other.test" },
      { ...own, origin: "http://beat.test:81" },
      { ...own, origin: "null" },
      { ...own, "sec-fetch-site": "same-site" },
    ]) {
      expect(await status(headers), JSON.stringify(headers)).toBe(403);
    }
    expect((await site.beat.runs.list()).items).toEqual([]);
    expect(await status({ ...own, origin: "http://beat.test" })).toBe(201);
  });

  test("another site cannot sign a browser in", async () => {
    const headers = { origin: "http://other.test" };
    expect((await post({ key: site.adminKey }, { headers })).status).toBe(403);
  });

  test("no page allows inline script, and none is cached", async () => {
    const answers = [
      await browser("GET /"),
      await browser("GET /nothing"),
      await site.send("GET /", { key: null }),
    ];
    for (const { headers } of answers) {
      expect(headers.get("content-security-policy")).toContain("script-src 'self';");
      expect(headers.get("content-security-policy")).not.toContain("unsafe");
      expect(headers.get("cache-control")).toBe("no-store");
    }
  });

  describe("a body over the limit", () => {
    const CHUNK = 1 << 20;
    function endless() {
      const pulls = { count: 0 };
      const pull = (controller) => {
        pulls.count++;
        controller.enqueue(new Uint8Array(CHUNK));
      };
      return { pulls, body: new ReadableStream({ pull }, { highWaterMark: 0 }) };
    }

    test.each(["POST /api/v1/runs", "POST /sign-in"])("is not read by %s", async (route) => {
      const { pulls, body } = endless();
      const headers = { "content-length": `${LIMITS.bodyBytes + 1}` };
      expect((await site.send(route, { body, headers })).status).toBe(413);
      expect(pulls.count).toBe(0);
    });

    test("is cut off at the limit where it declares no length", async () => {
      const { pulls, body } = endless();
      expect((await site.api("POST /runs", { body })).json.code).toBe("too_large");
      expect(pulls.count).toBe(LIMITS.bodyBytes / CHUNK + 1);
    });

    test("is not read at all from a stranger", async () => {
      const { pulls, body } = endless();
      expect((await site.api("POST /runs", { key: null, body })).status).toBe(401);
      expect(pulls.count).toBe(0);
    });
  });
});
