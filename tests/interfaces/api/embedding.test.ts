import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { beforeAll, describe, expect, test } from "vitest";
import { toNodeHandler } from "../../../src/index.js";
import { cleanUp, distFolder, mustRun, sqlite } from "../../support/index.js";
import { cookieOf, form, formTokenIn, openSite, read } from "./site.js";

const basePath = "/ops/jobs";
const USERS = {
  ada: { name: "ada", role: "admin" },
  vic: { name: "vic", role: "viewer" },
  tam: { name: "tam", role: "operator", tenant: "acme" },
};
const userIn = (cookie) => USERS[/login=(\w+)/.exec(cookie ?? "")?.[1]];

function inExpress(beat, parsers = []) {
  const login = (request, _response, next) => {
    request.user = userIn(request.headers.cookie);
    next();
  };
  const handler = beat.handler({ basePath, authenticate: (_request, { user }) => user });
  return express()
    .use(login, ...parsers)
    .use(basePath, toNodeHandler(handler));
}

function inHono(mount) {
  return (beat) => {
    const authenticate = async (request) => userIn(request.headers.get("cookie"));
    const app = mount(new Hono(), beat.handler({ basePath, authenticate }));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  };
}

const PARSERS = [express.json(), express.urlencoded({ extended: true })];

const HOSTS = {
  Express: inExpress,
  "Express, behind its body parsers": (beat) => inExpress(beat, PARSERS),
  Hono: inHono((app, handler) => app.all(`${basePath}/*`, (c) => handler(c.req.raw))),
  "Hono, which takes the path off": inHono((app, handler) =>
    app.mount(basePath, handler, {
      replaceRequest: ({ url, method, headers, body }) =>
        new Request(url.replace(basePath, ""), { method, headers, body, duplex: "half" }),
    }),
  ),
};

async function embed(host) {
  const site = await openSite(await sqlite.create());
  await site.beat.tenants.create({ id: "acme", quotas: { tasks: ["work"] } });
  const server = createServer(host(site.beat)).listen(0, "127.0.0.1");
  await once(server, "listening");
  cleanUp(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  const as = async (user, path, { headers, body } = {}) => {
    const type = typeof body === "string" && { "content-type": "application/json" };
    const init = { method: body ? "POST" : "GET", body, redirect: "manual" };
    headers = { cookie: `login=${user}`, ...type, ...headers };
    return read(await fetch(origin + basePath + path, { ...init, headers }));
  };
  return { ...site, origin, as };
}

describe.each(Object.keys(HOSTS))("in %s", (name) => {
  let beat, as, origin, adminKey;
  beforeAll(async () => {
    ({ beat, as, origin, adminKey } = await embed(HOSTS[name]));
  });

  test("the application's login decides, and there is no other", async () => {
    expect((await as("nobody", "/")).status).toBe(401);
    expect((await as("nobody", "/api/v1/runs")).json.code).toBe("unauthorized");
    expect((await as("nobody", "/sign-in", { body: form({ key: adminKey }) })).status).toBe(401);
    expect((await as("vic", "/api/v1/runs")).status).toBe(200);
    expect((await as("vic", "/api/v1/runs", { body: '{"task": "work"}' })).status).toBe(403);
    const headers = { authorization: `Bearer ${adminKey}` };
    expect((await as("nobody", "/api/v1/keys", { headers })).status).toBe(200);
  });

  test("every link, form and asset of a page is below the base path", async () => {
    const { status, text } = await as("ada", "");
    const targets = [...text.matchAll(/ (?:href|src|action)="([^"#][^"]*)"/g)].map(([, to]) => to);
    expect([status, targets.length > 5]).toEqual([200, true]);
    expect(targets.filter((to) => !to.startsWith(`${basePath}/`))).toEqual([]);
    const asset = targets.find((to) => to.includes(".css"));
    expect((await fetch(origin + asset)).headers.get("content-type")).toContain("text/css");
  });

  test("a user's write is recorded under their name, in their tenant", async () => {
    const body = JSON.stringify({ name: "a/b 100%", task: "work", every: "1h" });
    const location = (await as("tam", "/api/v1/schedules", { body })).headers.get("location");
    expect(location).toBe(`${basePath}/api/v1/schedules/a%2Fb%20100%25?tenant=acme`);
    expect((await as("tam", location.replace(basePath, ""))).json.name).toBe("a/b 100%");
    const { items } = await beat.tenant("acme").schedules.changes("a/b 100%");
    expect(items).toMatchObject([{ actor: "tam" }]);
  });

  test("a form works with its user's token, and with no other", async () => {
    const { id } = await beat.enqueue("work", {}, { tenant: "acme" });
    const tokenOf = async (user) => formTokenIn(await as(user, `/runs/${id}`));
    const cancel = (csrf) => as("ada", `/runs/${id}/cancel`, { body: form({ csrf }) });
    expect((await cancel("")).status).toBe(403);
    expect((await cancel(await tokenOf("tam"))).status).toBe(403);
    const done = await cancel(await tokenOf("ada"));
    expect([done.status, done.headers.get("location")]).toEqual([
      303,
      expect.stringMatching(`^${basePath}/`),
    ]);
    expect((await beat.runs.get(id)).state).toBe("cancelled");
  });

  test("another site cannot use the login's cookie on the API", async () => {
    for (const headers of [{ origin: "http://other.test" }, { "content-type": "text/plain" }]) {
      const answer = await as("ada", "/api/v1/runs", { body: '{"task": "work"}', headers });
      expect(answer.status).toBe(403);
    }
  });

  test("a large number is kept whole, or refused where a parser has rounded it", async () => {
    const body = '{"task": "work", "input": 1533947986218845197}';
    expect((await as("ada", "/api/v1/runs", { body })).text).toContain(
      name.includes("parsers") ? "mount Tidebeat before the parser" : "1533947986218845197",
    );
  });
});

describe("the handler's options", () => {
  const embedded = async (options) => openSite(await sqlite.create(), {}, options);

  test("without authenticate, signing in works below the base path", async () => {
    const { send, adminKey: key } = await embedded({ basePath: "/jobs/" });
    const answer = await send("POST /jobs/sign-in", { key: null, body: form({ key }) });
    expect(answer.headers.get("location")).toBe("/jobs/");
    expect(answer.headers.get("set-cookie")).toContain("; Path=/jobs;");
    const headers = { cookie: cookieOf(answer) };
    expect((await send("GET /jobs", { key: null, headers })).status).toBe(200);
  });

  test("authenticate can send a stranger to the application's login", async () => {
    const { send } = await embedded({
      authenticate: () => Response.redirect("http://beat.test/in"),
    });
    const { status, headers } = await send("GET /", { key: null });
    expect([status, headers.get("location")]).toEqual([302, "http://beat.test/in"]);
  });

  test.each([
    [() => true, "the user"],
    [() => ({ name: "ada", role: "owner" }), "role"],
    [() => ({ name: "ada", role: "admin", tenant: undefined }), "tenant: is undefined"],
    [() => Promise.reject(new Error("the directory is down")), "the directory is down"],
  ])("a fault in authenticate lets nobody in, and is logged (%#)", async (authenticate, words) => {
    const { api, errors } = await embedded({ authenticate });
    expect((await api("GET /runs", { key: null })).status).toBe(500);
    expect(errors[0].error).toContain(words);
  });

  test("bad options are refused at once", async () => {
    const { beat } = await embedded();
    for (const basePath of ["jobs", "//other.test", "/a/../b", "/a;b"]) {
      expect(() => beat.handler({ basePath })).toThrow("basePath");
    }
    expect(() => beat.handler({ authenticat() {} })).toThrow('did you mean "authenticate"');
  });
});

test("the library loads no web framework until the first request", async () => {
  const hook = `export function resolve(name, context, next) {
    if (/^(@?hono|prom-client)/.test(name)) throw new Error("loaded " + name);
    return next(name, context);
  }`;
  const program = `
    import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { connect, toNodeHandler } = await import("${pathToFileURL(join(distFolder, "index.js"))}");
    const beat = await connect({ database: ":memory:" });
    const handler = beat.handler();
    toNodeHandler(handler);
    console.log("ready");
    await handler(new Request("http://beat.test/")).catch((error) => console.log(error.message));
    await beat.close();`;
  const stdout = await mustRun(process.execPath, ["--input-type=module", "-e", program]);
  expect(stdout).toMatch(/^ready\nloaded hono/);
});
