// Every route that the site has, the admin's too, against each kind of caller. The routes are read
// from the router, so a new one is held to the rules below without being named here.
import { beforeAll, describe, expect, test } from "vitest";
import { API_PATH } from "../../../src/interfaces/api/endpoint.js";
import { ENDPOINTS } from "../../../src/interfaces/api/endpoints/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import { buildSite } from "../../../src/interfaces/site/site.js";
import { databases, sql } from "../../support/index.js";
import { CONFIG, furnish, PRIVATE, sampleFor } from "./samples.js";
import { cookieOf, form, openSite } from "./site.js";

const ROLES = ["viewer", "operator", "admin"];

const OPEN = [
  "GET /healthz",
  "GET /api/v1/openapi.json",
  "GET /assets/:name",
  "GET /sign-in",
  "POST /sign-in",
];

function leastRole(route) {
  if (/\/keys|\/bulk\/runs\/(remove|prune)|\/tenants\/(new|edit)/.test(route)) return "admin";
  if (/^GET .*\/(new|edit|move|limits|choices\/tenants)$/.test(route)) return "operator";
  if (/^GET |\/sign-out|\/occurrences/.test(route)) return "viewer";
  return route.includes("/tenants") ? "admin" : "operator";
}

const app = await App.open({ database: ":memory:" });
const registered = buildSite(app).routes.filter(({ method }) => method !== "ALL");
await app.close();
const ROUTES = [...new Set(registered.map(({ method, path }) => `${method} ${path}`))];
const CLOSED = ROUTES.filter((route) => !OPEN.includes(route));

/** A request that would reach acme's things. With `tenant` null, it does not say whose they are. */
function requestFor(route, things, tenant) {
  const endpoint = ENDPOINTS.find(
    (one) => one.route.replace(" ", ` ${API_PATH}`).replace(/\{\w+\}/, ":subject") === route,
  );
  if (endpoint) {
    const sample = sampleFor(endpoint, things, tenant);
    return { ...sample, route: sample.route.replace(" ", ` ${API_PATH}`) };
  }
  const { name, id, waiting, finished } = things;
  const [ids, action] = route.includes("/runs") ? [finished, "retry"] : [id, "pause"];
  const query = form({ name, version: 1, id: "acme", ...(tenant !== null && { tenant: "acme" }) });
  const fields = { name, task: "work", every: "1h", id: ids, do: action, back: "/" };
  return {
    route: `${route.replace(":id", route.endsWith("/cancel") ? waiting : finished)}?${query}`,
    body: route.startsWith("GET") ? undefined : form(fields),
  };
}

test("the routes are found, and the open ones are as listed", () => {
  expect(ROUTES).toEqual(expect.arrayContaining([...OPEN, "GET /", "GET /metrics"]));
  expect(CLOSED.length).toBeGreaterThan(ENDPOINTS.length + 30);
});

describe.each(databases)("$name", ({ create }) => {
  let site, database;
  beforeAll(async () => {
    database = await create();
    site = await openSite(database, CONFIG);
    await site.beat.tenants.create({ id: "globex", hosts: ["globex.test"] });
  });

  /** Everything stored that is not globex's own. */
  const others = () =>
    Promise.all(
      [
        "* FROM tidebeat_schedules WHERE tenant <> 'globex'",
        "* FROM tidebeat_runs WHERE tenant <> 'globex'",
        "* FROM tidebeat_tenants WHERE id <> 'globex'",
        "id, revoked_at FROM tidebeat_keys WHERE coalesce(tenant, '') <> 'globex'",
        "* FROM tidebeat_settings",
      ].map((rest) => sql(database, `SELECT ${rest} ORDER BY id`)),
    );

  async function sweep(routes, things, caller, tenant) {
    const answers = [];
    for (const route of routes) {
      const request = requestFor(route, things, tenant);
      answers.push({
        route,
        ...(await site.send(request.route, { ...caller, body: request.body })),
      });
    }
    expect(site.errors).toEqual([]);
    return answers;
  }
  const where = (answers, holds) => answers.filter(holds).map(({ route }) => route);

  test("with no key, or a revoked one, all but the open routes answer 401", async () => {
    const things = await furnish(site.beat);
    const { key: revoked } = await site.beat.keys.create({ role: "admin" });
    await site.beat.keys.revoke(revoked);
    const before = await others();
    for (const key of [null, revoked]) {
      const answers = await sweep(CLOSED, things, { key });
      expect(
        where(answers, ({ status, text }) => status !== 401 || text.includes(PRIVATE)),
      ).toEqual([]);
    }
    expect(await others()).toEqual(before);
  });

  test.each(ROLES)("the role %s is refused what is above it, and nothing else", async (role) => {
    const things = await furnish(site.beat);
    const caller = { key: await site.keyFor({ role }) };
    const above = CLOSED.filter((route) => ROLES.indexOf(leastRole(route)) > ROLES.indexOf(role));
    const before = await others();
    expect(where(await sweep(above, things, caller), ({ status }) => status !== 403)).toEqual([]);
    expect(await others()).toEqual(before);

    const within = CLOSED.filter((route) => !above.includes(route));
    const answers = await sweep(within, things, caller);
    expect(where(answers, ({ status }) => status === 401 || status === 403)).toEqual([]);
    // The requests do reach acme's things, so that not finding them below means something.
    expect(where(answers, ({ text }) => text.includes(PRIVATE))).toEqual(
      expect.arrayContaining(["GET /api/v1/runs/:subject", "GET /schedules/show", "GET /runs/:id"]),
    );
    if (role === "viewer") expect(await others()).toEqual(before);
  });

  test("a session's cookie without its token can write nowhere", async () => {
    const things = await furnish(site.beat);
    const body = form({ key: site.adminKey });
    const cookie = cookieOf(await site.send("POST /sign-in", { key: null, body }));
    const writes = CLOSED.filter((route) => !route.startsWith("GET"));
    const answers = await sweep(writes, things, { key: null, headers: { cookie } });
    expect(where(answers, ({ status }) => status !== 403)).toEqual([]);
  });

  test.each([
    ["another tenant's key", "globex", "http://beat.test"],
    ["the operator's key on another tenant's host name", null, "http://globex.test"],
  ])("%s neither sees nor changes anything of acme's", async (_who, tenant, origin) => {
    const things = await furnish(site.beat);
    const caller = { key: await site.keyFor({ role: "admin", tenant }), origin };
    const before = await others();
    const named = await sweep(CLOSED, things, caller, "acme");
    const unnamed = await sweep(CLOSED, things, caller, null);
    expect(where([...named, ...unnamed], ({ text }) => text.includes(PRIVATE))).toEqual([]);
    expect(await others()).toEqual(before);
    const forPrograms = named.filter(({ route }) => /\/api\/|\/metrics/.test(route));
    expect(where(forPrograms, ({ status }) => status !== 403)).toEqual([]);
  });
});
