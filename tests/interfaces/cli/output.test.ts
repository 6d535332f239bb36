import { Writable } from "node:stream";
import { expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { createLogger } from "../../../src/interfaces/app/logger.js";
import { cliPath, runProcess, sql, sqlite, until } from "../../support/index.js";
import { shellWithApp } from "./terminal.js";

const HOSTILE = "\u001b[2J\u009b31m\r\u0007\u202egnp.exe";
const UNSAFE = /[^\P{Cc}\n]|[\u202a-\u202e]/u;

const many = (length) =>
  Array.from({ length }, (_, index) => ({ name: `s${1e5 + index}`, task: "t", every: "1h" }));

test("--json keeps stored digits exactly, on one line, wherever the flag stands", async () => {
  const input = '{\n\t"id": 1533947986218845197,\r\n "price": 1.0\n}';
  const files = { "input.json": Buffer.from(`\ufeff${input}`, "utf16le") };
  const { ok } = await shellWithApp(sqlite.create, {}, files);
  await ok("schedule add a --task t --every 1h --input @input.json --args [1e400]");
  await ok("schedule trigger a");
  for (const line of [
    ...["--json schedule show a", "schedule --json list", "run list --all --json"],
    ...["run show 1 --json", "schedule show a", "run show 1"],
  ]) {
    expect(await ok(line), line).toMatch(/"id": 1533947986218845197, +"price": 1\.0 }.*\[1e400]/s);
  }
});

test("control characters in users' text never reach the terminal, and JSON still has them", async () => {
  const fail = defineTask("fail", {
    run(_input, { log, progress }) {
      log.warn(HOSTILE);
      progress(HOSTILE);
      throw new Error(HOSTILE);
    },
  });
  const { app, cli, json, database } = await shellWithApp(sqlite.create, { tasks: [fail] });
  const schedule = { name: "a", task: fail, every: "1m", description: HOSTILE };
  await app.schedules.create({ ...schedule, input: { [HOSTILE]: HOSTILE } });
  await app.schedules.update("a", { description: `${HOSTILE}!` });
  await sql(database, "INSERT INTO tidebeat_schedules (name, task, cron) VALUES ($1, $1, $1)", [
    HOSTILE,
  ]);
  await app.advance("1m");
  for (const words of [
    ...["schedule list", "schedule show a", "schedule changes a", "schedule why a", "export"],
    ...["run list", "run show 1", "alert list", "doctor"],
  ].map((line) => line.split(" "))) {
    for (const format of [[], ["--json"]]) {
      const { stdout, stderr } = await cli([...words, ...format], { tty: true });
      expect(stdout, words.join(" ")).toMatch(/\\(u001b|e)\[2J/);
      expect(stdout + stderr, words.join(" ")).not.toMatch(UNSAFE);
    }
  }
  for (const words of [
    [HOSTILE],
    ["next", `--${HOSTILE}`],
    ["next", "--cron", HOSTILE],
    ["apply", HOSTILE],
  ]) {
    const { code, stderr } = await cli(words, { tty: true });
    expect([code, UNSAFE.test(stderr)]).toEqual([2, false]);
  }
  expect((await json("run show 1")).error.message).toBe(HOSTILE);
});

test.each([true, false])("a log line holds no control character (terminal: %s)", (isTTY) => {
  let text = "";
  const logger = createLogger("info", { isTTY, write: (line) => (text += line) });
  logger.debug({}, "hidden");
  logger.error({ error: HOSTILE }, `run failed\n${HOSTILE}`);
  expect(text.trimEnd()).not.toMatch(/[\p{Cc}\u202e]/u);
  if (isTTY) expect(text).toMatch(/^\d\d:\d\d:\d\d error run failed\\n.* error=/);
  else expect(JSON.parse(text)).toMatchObject({ level: "error", error: HOSTILE });
});

test("columns line up around wide characters and accents, with or without colour", async () => {
  const { app, ok } = await shellWithApp(sqlite.create);
  const names = ["cafe\u0301", "plain", "日次報告", "🌊"];
  await app.schedules.createMany(names.map((name) => ({ name, task: "job", every: "1h" })));
  const lines = (await ok("schedule list --task job")).split("\n").slice(1, -1);
  expect(lines.map((line) => line.slice(0, line.indexOf("job")))).toEqual([
    "cafe\u0301      ",
    "plain     ",
    "日次報告  ",
    "🌊        ",
  ]);
  const coloured = await ok("schedule list --task job", { tty: true, colours: true });
  expect(coloured).toContain("\u001b[32mactive\u001b[39m  2027");
});

test("a list says that there is more; --all gives one array, a page at a time", async () => {
  const { app, begin, cli, json } = await shellWithApp(sqlite.create);
  await app.schedules.createMany(many(250));
  const first = await cli("schedule list --task t --json");
  expect(JSON.parse(first.stdout)).toHaveLength(100);
  const cursor = /--cursor \S+/.exec(first.stderr)[0];
  expect((await json(`schedule list --task t ${cursor}`))[0].name).toBe("s100100");
  expect(await json("schedule list --task t --all --limit 50")).toHaveLength(250);

  // A reader that takes one page and then hangs up, as `head` does.
  const taken = [];
  let hangUp: () => void;
  const stdout = new Writable({
    write(chunk, _encoding, done) {
      taken.push(String(chunk));
      hangUp = () => done(Object.assign(new Error("write EPIPE"), { code: "EPIPE" }));
    },
  });
  const { ended } = begin("schedule list --task t --all --limit 50", { stdout });
  await until(() => hangUp);
  const waiting = stdout.writableLength;
  hangUp();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
  expect(taken.join("").trimEnd().split("\n")).toHaveLength(51);
  expect(waiting).toBe(taken[0].length);
});

test("the real command ends quietly at a closed pipe, loses nothing in a slow one, and reports a full disk", async () => {
  const { app, database } = await shellWithApp(sqlite.create);
  await app.schedules.createMany(many(1_500));
  const list = (rest) =>
    runProcess("bash", [
      "-o",
      "pipefail",
      "-c",
      `"$0" "$1" schedule list --all --json --db "$2" ${rest}`,
      process.execPath,
      cliPath,
      database,
    ]);
  expect(await list("| head -n 1")).toMatchObject({ code: 0, stdout: "[\n", stderr: "" });
  expect(JSON.parse((await list("| (sleep 1; cat)")).stdout)).toHaveLength(1_501);
  if (process.platform !== "linux") return;
  expect(await list("> /dev/full")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("ENOSPC"),
  });
});
