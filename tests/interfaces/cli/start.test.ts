// Slow: starts processes.
import { once } from "node:events";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, test } from "vitest";
import {
  freePort,
  missing,
  projectRoot,
  startCli,
  startRedis,
  tempProject,
  until,
} from "../../support/index.js";
import { shell } from "./terminal.js";

const linkIn = (text) => /http:\S+token=\S+/.exec(text)?.[0];
const printed = ({ host }, text) =>
  until(() => (host.stdout.text + host.stderr.text).includes(text));

test("the link goes to standard output and never to the log; it signs in once", async () => {
  const node = shell().begin("start --port 0");
  const link = new URL(await until(() => linkIn(node.host.stdout.text)));
  const token = link.searchParams.get("token");
  const signIn = () =>
    fetch(new URL("/sign-in", link), {
      method: "POST",
      headers: { origin: link.origin },
      body: new URLSearchParams({ token }),
      redirect: "manual",
    });
  expect((await signIn()).headers.get("set-cookie")).toContain("HttpOnly");
  expect((await signIn()).headers.get("set-cookie")).toBeNull();
  const { code, stderr } = await node.stop();
  expect(code).toBe(0);
  expect(stderr).not.toContain(token);
  const messages = stderr
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).msg);
  expect(messages).toEqual(expect.arrayContaining(["started", "stopped"]));
});

test.each([
  ["", { env: { NODE_ENV: "production" } }, false],
  ["", { env: { NODE_ENV: "production" }, tty: true }, true],
  ["--sign-in-link", { env: { NODE_ENV: "production" } }, true],
  ["--no-sign-in-link", { tty: true }, false],
])("start %s with %j prints a link: %s", async (flag, options, expected) => {
  const node = shell().begin(`start --only admin --port 0 ${flag}`, options);
  await until(() => node.host.stdout.text.includes("http://127.0.0.1:"));
  expect(linkIn((await node.stop()).stdout) !== undefined).toBe(expected);
});

test("a node whose port is taken works all the same, and takes the port over when it is free", async () => {
  const port = await freePort();
  const config = `export default { admin: { port: ${port} }, maxInterval: "100ms" };`;
  const { begin, cli, ok, json } = shell({ files: { "tidebeat.config.mjs": config } });
  const holder = begin("start --only admin");
  await printed(holder, "token=");
  const second = begin("start");
  await printed(second, "goes on without the admin");
  await ok("schedule add a --task t --every 100ms");
  await until(async () => (await json("run list")).length > 0);

  for (const asked of [`start --port ${port}`, "start --only admin"]) {
    expect(await cli(asked)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("is in use"),
    });
  }
  await holder.stop();
  await printed(second, "token=");
  expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
});

test("the flags set the node's roles, queues, labels and concurrency", async () => {
  const { begin, json } = shell();
  const node = begin("start --only worker,scheduler --queue a,b --concurrency 3 --label zone=eu");
  await printed(node, '"started"');
  expect(await json("node list")).toMatchObject([
    { roles: ["worker", "scheduler"], queues: ["a", "b"], concurrency: 3, labels: { zone: "eu" } },
  ]);
  expect((await node.stop()).stdout).toBe("");
});

const SLOW = `import { existsSync } from "node:fs";
import { defineTask } from "tidebeat";
setInterval(() => {}, 1000);
export default { tasks: [defineTask("slow", { async run() {
  console.log("working");
  while (!existsSync("go")) await new Promise((resolve) => setTimeout(resolve, 20));
} })] };`;

async function nodeAtWork() {
  const cwd = tempProject({ "slow.mjs": SLOW });
  const commands = shell({ cwd });
  await commands.ok("enqueue slow");
  const node = startCli(["start", "--only", "worker", "--config", "slow.mjs"], { cwd });
  await node.waitFor("working");
  return { node, ...commands };
}

test("SIGTERM lets the run under way finish, even once nobody reads the log", async () => {
  const { node, cwd, json } = await nodeAtWork();
  node.signal("SIGTERM");
  await node.waitFor("stopping");
  await once(node.child.stderr.destroy(), "close");
  cpSync(join(cwd, "slow.mjs"), join(cwd, "go"));
  expect(await node.exited).toEqual({ code: 0, signal: null });
  expect(await json("run show 1")).toMatchObject({ state: "succeeded", attempt: 1 });
});

test("a Ctrl-C that is repeated stops at once, and leaves the run to be rescued", async () => {
  const { node, json } = await nodeAtWork();
  await until(
    () => {
      node.signal("SIGINT");
      return node.output.includes("stopped at once");
    },
    { interval: 1_500 },
  );
  expect((await node.exited).code).toBe(1);
  expect((await json("run show 1")).state).toBe("running");
});

test.skipIf(missing("redisServer"))(
  "--celery sends the tasks that no node defines to the broker",
  async () => {
    const { url } = await startRedis();
    const { begin, ok } = shell();
    const node = begin(`start --only scheduler,worker --celery ${url}`);
    await printed(node, '"started"');
    await ok(`enqueue proj.add --queue sums --args [1533947986218845197] --wait`);
    const redis = new Redis(url);
    const message = JSON.parse(await redis.lpop("sums").finally(() => redis.disconnect()));
    expect(message.headers.task).toBe("proj.add");
    expect(atob(message.body)).toContain("[1533947986218845197]");
  },
);

test("the example of npm start prints a link, and runs as they happen", async () => {
  const { scripts } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  const [, ...args] = /main\.js (\S+) (\S+) (\S+)$/.exec(scripts.start);
  const cwd = tempProject();
  const filter = (path) => !path.includes(".db");
  cpSync(join(projectRoot, "examples/quickstart"), join(cwd, "examples/quickstart"), {
    recursive: true,
    filter,
  });
  const node = startCli([...args, "--port", "0"], { cwd });
  await node.waitFor("/sign-in?token=");
  const { ok } = shell({ cwd, env: { TIDEBEAT_DB: "examples/quickstart/quickstart.db" } });
  for (const name of ["sync-orders", "dollar-rate", "morning-report", "closing-report"]) {
    await ok(`schedule trigger ${name} --wait`);
    await node.waitFor(new RegExp(`"schedule":"${name}".*run succeeded`));
  }
  expect(node.stderr).toContain("run will be tried again");
  expect((await node.stop()).code).toBe(0);
});
