import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../../src/core/model/limits.js";
import { App } from "../../../src/interfaces/app/app.js";
import { operationsIn } from "../../../src/interfaces/app/operations.js";
import { serve } from "../../../src/interfaces/site/serve.js";
import { cleanUp, databases, sqlite } from "../../support/index.js";
import { cookieOf, form, read, START } from "./site.js";

async function start(database) {
  const clock = { at: START, now: () => clock.at };
  const app = await App.open({ database, clock, logLevel: "silent" });
  cleanUp(() => app.close());
  const server = await serve(app, { port: 0 });
  cleanUp(() => server.close());
  const beat = operationsIn(app.scope);
  const headers = { authorization: `Bearer ${(await beat.keys.create()).key}` };
  const redeem = (link) =>
    fetch(`${server.url}/sign-in`, {
      method: "POST",
      body: form({ token: new URL(link).searchParams.get("token") }),
      redirect: "manual",
    });
  return { app, beat, server, clock, headers, redeem };
}

describe.each(databases)("the sign-in link, on $name", ({ create }) => {
  test("is not spent by a look at it, and works once", async () => {
    const { server, redeem } = await start(await create());
    const link = await server.signInLink();
    expect((await fetch(link)).status).toBe(200);
    const answers = await Promise.all([redeem(link), redeem(link), redeem(link)]);
    expect(answers.map(({ status }) => status).sort()).toEqual([303, 401, 401]);

    const headers = { cookie: cookieOf(answers.find(({ status }) => status === 303)) };
    expect((await fetch(`${server.url}/api/v1/keys`, { headers })).status).toBe(200);
    expect((await fetch(link, { headers })).url).toBe(`${server.url}/`);
    expect((await read(await fetch(link))).text).toContain("has been used");
  });

  test("is no session itself, and lapses after an hour", async () => {
    const { server, redeem, clock } = await start(await create());
    const [link, other] = [await server.signInLink(), await server.signInLink()];
    const cookie = cookieOf(await redeem(other)).replace(/=.*/, `=${link.split("=")[1]}`);
    expect((await fetch(`${server.url}/api/v1/runs`, { headers: { cookie } })).status).toBe(401);
    clock.at += 3_600_000;
    expect((await redeem(link)).status).toBe(401);
  });
});

test("the server listens on localhost, and is closed even there", async () => {
  const { server, headers } = await start(await sqlite.create());
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const stranger = await fetch(`${server.url}/api/v1/runs`);
  expect([stranger.status, stranger.headers.get("www-authenticate")]).toEqual([
    401,
    'Bearer realm="tidebeat"',
  ]);
  for (const name of ["a/../b", "%2e%2e", "a\\b", "100%"]) {
    const url = `${server.url}/api/v1/schedules/${encodeURIComponent(name)}`;
    const body = JSON.stringify({ task: "work", every: "1h" });
    expect((await read(await fetch(url, { method: "PUT", headers, body }))).json.name).toBe(name);
  }
});

test("a body is taken in chunks, and one that is too large is not asked for", async () => {
  const { server, headers } = await start(await sqlite.create());
  const post = (more) =>
    request(`${server.url}/api/v1/runs`, { method: "POST", headers: { ...headers, ...more } });
  const chunked = post({ expect: "100-continue" });
  await once(chunked, "continue");
  chunked.write('{"task":');
  chunked.end('"work"}');
  expect((await once(chunked, "response"))[0].resume().statusCode).toBe(201);

  const large = post({ expect: "100-continue", "content-length": LIMITS.bodyBytes + 1 });
  let asked = false;
  large.on("continue", () => (asked = true)).on("error", () => {});
  const [{ statusCode }] = await once(large, "response");
  large.destroy();
  expect([statusCode, asked]).toEqual([413, false]);
});

test("a port that is taken, and an empty host, are refused with the mend", async () => {
  const { app, server } = await start(await sqlite.create());
  await expect(serve(app, { port: Number(new URL(server.url).port) })).rejects.toMatchObject({
    field: "port",
    message: expect.stringContaining("is in use"),
  });
  await expect(serve(app, { host: "", port: 0 })).rejects.toMatchObject({ field: "host" });
});

test("closing does not wait out a long poll", async () => {
  const { beat, server, headers } = await start(await sqlite.create());
  const { id } = await beat.enqueue("work");
  const waiting = request(`${server.url}/api/v1/runs/${id}/wait?timeout=5m`, {
    headers: { ...headers, expect: "100-continue" },
  }).end();
  const cut = once(waiting, "error");
  await once(waiting, "continue");
  await server.close();
  expect((await cut)[0].code).toBe("ECONNRESET");
});
