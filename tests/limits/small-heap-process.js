// Takes one set of large runs, schedules and tenants through every door, and prints what each step
// gave. It is started with a heap that cannot hold the set. Arguments: database, count, characters.
import { Readable, Writable } from "node:stream";
import { connect, defineTask, rawJson } from "../../dist/index.js";
import { runCli } from "../../dist/interfaces/cli/run-cli.js";
import { createTestApp } from "../../dist/interfaces/testing/index.js";

const [database, count, length] = [process.argv[2], +process.argv[3], +process.argv[4]];
// One wide character makes each text take twice its size in the heap.
const text = `€${"x".repeat(length)}`;
const numbers = Array.from({ length: count }, (_, n) => n);

const echo = defineTask("echo", { run: (input) => input });
const masked = defineTask("masked", { mask: ["text"], run() {} });
const app = await createTestApp(
  { tasks: [echo, masked] },
  { database, now: "2027-03-01T12:00:00Z" },
);
const server = await connect({ database, logLevel: "silent" });
const handler = server.handler({ authenticate: () => ({ name: "ana", role: "admin" }) });

async function step(name, action) {
  const started = performance.now();
  const result = await action().catch((error) => `${error.code}: ${error.message}`);
  console.log(JSON.stringify({ name, result, ms: Math.round(performance.now() - started) }));
}

async function countPages(list) {
  let total = 0;
  for (let cursor; cursor !== null; ) {
    const page = await list(cursor);
    [total, cursor] = [total + page.items.length, page.cursor];
  }
  return total;
}

/** Counts the large texts in a stream of bytes, by their first character. */
const marksIn = (bytes) => Buffer.from(bytes).toString("latin1").split("\xe2\x82\xac").length - 1;

const request = (path, init) => handler(new Request(`http://localhost${path}`, init));

async function download(path) {
  const answer = await request(path);
  let marks = 0;
  for await (const chunk of answer.body) marks += marksIn(chunk);
  return answer.ok ? marks : answer.status;
}

async function command(...args) {
  let marks = 0;
  const stdout = new Writable({
    write(chunk, _, done) {
      marks += marksIn(chunk);
      done();
    },
  });
  const host = {
    stdin: Readable.from([]),
    stdout,
    stderr: process.stderr,
    env: {},
    cwd: process.cwd,
  };
  const code = await runCli([...args, "--db", database], { ...host, on() {}, off() {} });
  return code === 0 ? marks : `exit ${code}`;
}

const counted = async (bulk) => (await bulk).count;
const { runs, schedules, tenants } = app;

await tenants.create({ id: "acme" });
await step("REST bodies at once", async () => {
  const body = Buffer.from(JSON.stringify({ task: "unserved", input: { text }, expiresIn: "3h" }));
  const post = async () => {
    const answer = await request("/api/v1/runs?tenant=acme", {
      method: "POST",
      body,
      headers: { "content-type": "application/json", "sec-fetch-site": "same-origin" },
    });
    await answer.body.cancel();
    return answer.status;
  };
  const statuses = await Promise.all(numbers.map(post));
  return statuses.filter((status) => status === 201).length;
});
await runs.cancelMany({ task: "unserved" });
await step("removeMany", () => counted(runs.removeMany({ task: "unserved" })));

for (const n of numbers)
  await app.enqueue("unserved", { n, text }, { tenant: "acme", expiresIn: "3h" });
await app.downFor("2h");
await step("runs.list", () => countPages((cursor) => runs.list({ task: "unserved", cursor })));
await step("REST runs", () =>
  countPages(async (cursor) =>
    (await request(`/api/v1/runs?task=unserved${cursor ? `&cursor=${cursor}` : ""}`)).json(),
  ),
);
await step("readers at once", async () => {
  const paths = ["/api/v1/runs", "/runs", "/runs/export.csv"].flatMap((path) =>
    Array(3).fill(path),
  );
  // None of the answers is read until all have come, as with slow clients.
  const answers = await Promise.all(paths.map((path) => request(path)));
  for (const answer of answers) await answer.body.cancel();
  return answers.every(({ ok }) => ok);
});
await step("CLI runs", () => command("run", "list", "--all", "--json"));
await step("CSV", () => download("/runs/export.csv"));
await step("stale", async () => {
  const stale = await runs.stale();
  const whole = stale.filter((run) => run.input?.text === text).length;
  return whole > 0 && whole + stale.filter((run) => run.inputOmitted).length;
});
await step("expiry", async () => {
  await app.downFor("2h");
  return counted(runs.removeMany({ state: "expired" }, { dryRun: true }));
});
await step("retryMany", () => counted(runs.retryMany({ state: "expired" })));
await step("cancelMany", () => counted(runs.cancelMany({ task: "unserved" })));

for (const n of numbers) {
  await schedules.create({
    tenant: "acme",
    name: `s${n}`,
    task: "unserved",
    cron: "0 3 1 1 *",
    input: { n, text },
  });
}
await step("schedules.list", () =>
  countPages((cursor) => schedules.list({ tenant: "acme", cursor })),
);
await step("updateMany", () => counted(schedules.updateMany({ tenant: "acme" }, { priority: 1 })));
await step("a tenant's edit", async () => (await tenants.pause("acme")).paused);
await step("export as text", async () => {
  const file = await schedules.export();
  return numbers.filter((n) => file.includes(`{"n": ${n}, "text": "€x`)).length;
});
await step("CLI export", () => command("export"));
await step("REST export", () => download("/api/v1/export"));
await step("apply with prune", () =>
  schedules.apply("schedules: [{ tenant: acme, name: only, task: t, every: 1h }]", { prune: true }),
);
await step("pages", async () => {
  const paths = [
    "/",
    "/runs",
    "/runs/stale",
    "/schedules",
    "/tenants",
    "/metrics",
    "/api/v1/doctor",
  ];
  const failed = [];
  for (const path of paths) if (!(await request(path)).ok) failed.push(path);
  return failed;
});
await step("tenants.remove", async () => (await tenants.remove("acme")).schedules);

await step("backfill", async () => {
  await schedules.create({
    name: "past",
    task: "unserved",
    cron: "* * * * *",
    enabled: false,
    input: { text },
  });
  const to = new Date(+app.now() - 60_000);
  return counted(schedules.backfill("past", { from: new Date(to - (count - 1) * 60_000), to }));
});

await tenants.sync(numbers.map((n) => ({ id: `t${n}` })));
await step("fan-out", async () => {
  await schedules.create({
    name: "all",
    task: "unserved",
    cron: "0 3 1 1 *",
    tenants: "all",
    input: { text },
  });
  await schedules.update("all", { cron: "0 4 1 1 *" });
  const copies = await countPages((cursor) =>
    schedules.list({ cron: "0 4 1 1 *", source: false, cursor }),
  );
  await schedules.remove("all");
  return copies;
});
await step("changes", async () => {
  for (const n of numbers.slice(0, count / 2))
    await schedules.update("past", { input: { n, text } });
  await schedules.why("past", { at: new Date(app.now() - 600_000) });
  await schedules.revert("past", 1);
  return countPages((cursor) => schedules.changes("past", { cursor }));
});
await step("tenants' data", async () => {
  for (const n of numbers) await tenants.update(`t${n}`, { data: { n, text } });
  const { updated } = await tenants.sync(numbers.map((n) => ({ id: `t${n}`, name: "Renamed" })));
  const kept = (await tenants.get("t0")).data.text === text;
  return (
    kept &&
    updated.length === count &&
    countPages((cursor) => tenants.list({ search: "Renamed", cursor }))
  );
});

// Parsed, these take twenty times the memory of their text.
const records = rawJson(`{"text":"€","rows":[${Array(Math.floor(length / 3)).fill("{}")}]}`);
await step("small records", async () => {
  for (const n of numbers.slice(0, 5)) {
    await app.enqueue("dense", records, { delay: "1d" });
    await schedules.create({ name: `d${n}`, task: "dense", cron: "0 3 1 1 *", input: records });
  }
  const { id } = await app.enqueue("masked", records, { delay: "1d" });
  return {
    listed: await countPages((cursor) => runs.list({ task: "dense", cursor })),
    read:
      (await runs.list({ task: "dense" })).items[0].input.rows.length === Math.floor(length / 3),
    csv: await download("/runs/export.csv?task=dense"),
    exported: await download("/api/v1/export?task=dense"),
    edited: await counted(schedules.updateMany({ task: "dense" }, { priority: 1 })),
    cancelled: await counted(runs.cancelMany({ task: "dense" })),
    masked: (await runs.get(id)).input.text,
  };
});

await server.close();
await app.close();
