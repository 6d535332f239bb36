// Slow: starts processes.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Output } from "../../../src/interfaces/cli/output.js";
import { buildProgram, commandsFor } from "../../../src/interfaces/cli/program.js";
import { cliPath, projectRoot, runProcess, sqlite, tempFolder } from "../../support/index.js";
import { shell, shellWithApp, wordsOf } from "./terminal.js";

const entries = await commandsFor([]);
const nameOf = ({ usage }) => usage.split(" ")[0];
const commands = entries.flatMap((entry) =>
  entry.commands
    ? entry.commands.map((command) => ({ ...command, path: `${nameOf(entry)} ${nameOf(command)}` }))
    : { ...entry, path: nameOf(entry) },
);

test.each([
  ["shedule list", "did you mean schedule?"],
  ["schedule lsit", "did you mean list?"],
  ["schedule add a --task t --evry 1h", "did you mean --every?"],
  ["schedule add a --task t --every 1h --max_runs 1", "did you mean --max-runs?"],
  ["schedule add a --task t --every 1h --timezone Europe/Berlim", 'did you mean "Europe/Berlin"?'],
  ['schedule add a --task t --cron "0 9 * * mondy"', "did you mean"],
  ["schedule add a --task t --every 1h --overlap skp", 'did you mean "skip"?'],
  ["schedule add a --task t --every 30", '--every: "30" has no unit'],
  ["schedule add a --task t --every 1h --max-runs 1x", '--max-runs: "1x" is not a number'],
  ['schedule add a --task t --every 1h --priority ""', '--priority: "" is not a number'],
  [`schedule add a --task t --every 1h --input "{'a': 1}"`, "JSON needs double quotes"],
  ["schedule add a --task t --every 1h --input @none.json", "there is no such file"],
  ["schedule add a --task t --every 1h --label team", '"team" is not a label'],
  ["schedule add a --task t --cron 0 9 * * *", "Put quotes around"],
  ["schedule add a --every 1h", "task: is required"],
  ["schedule edit kept", "nothing to change"],
  ["schedule edit kept --unset jiter", 'did you mean "jitter"?'],
  ["schedule edit kept --enabled no", "is not true or false"],
  ["schedule edit --every 2h", "name: is required"],
  ["schedule remove", "name: is required"],
  ["schedule remove kept --task t", '"kept" cannot go with --task'],
  ["schedule edit --all --description --dry-run", "--description: has no value"],
  ['schedule remove --name ""', "--name:"],
  ['schedule remove --search ""', "--search:"],
  ["schedule pause --label {}", "--labels: is empty"],
  ["run remove", "id: is required"],
  ["run list --state faild", 'did you mean "failed"?'],
  ["run list --limit 5000", "the most is 1000"],
  ["stale --hours -1", "is negative"],
  ["stale --hours 1 --older-than 2h", "cannot go with --hours"],
  ["queue limit q --rate-limit fast", "write it like 100/m"],
  ["key create --role root", "viewer, operator, admin"],
  ['schedule list --tenant ""', "--tenant:"],
  ['schedule list --db ""', "--db: is empty"],
  ["schedule list --db mysql://u:hunter2@host/db", "mysql://u:***@host/db"],
  ["schedule list --dbb=postgres://u:hunter2@host/db", "unknown option '--dbb'"],
  ["schedule list --config nope.ts", "there is no configuration"],
  ["start --only wroker", 'did you mean "worker"?'],
  ["start --shadow", "give it with --follow"],
  ["start --tenant acme", "a node serves every tenant"],
  ["start --concurrency 0", "--concurrency: 0 is too small"],
  ["schedule", "Usage: tidebeat schedule"],
])("%s exits with 2, changes nothing, and says: %s", async (line, mend) => {
  const { app, cli } = await shellWithApp(sqlite.create);
  await app.schedules.create({ name: "kept", task: "t", every: "1h" });
  const before = await app.schedules.list();
  const { code, stdout, stderr } = await cli(line);
  expect(stderr).toContain(mend);
  expect(stderr).not.toMatch(/hunter2|\n +at /);
  expect([code, stdout]).toEqual([2, ""]);
  expect(await app.schedules.list()).toEqual(before);
});

test("with --json an error is one object on standard error, with its code and field", async () => {
  const { cli } = shell();
  expect(JSON.parse((await cli("next --every 1h --max-runs 0 --json")).stderr)).toEqual({
    error: { code: "invalid", field: "maxRuns", message: expect.stringMatching(/^maxRuns: 0 /) },
  });
  expect(JSON.parse((await cli("next --json --evry 1h")).stderr).error.code).toBe("invalid");
});

test("a task's name that is near a known one is taken, with a warning", async () => {
  const { cli, ok } = await shellWithApp(sqlite.create);
  await ok("task limit reports.send --concurrency 1");
  const { code, stderr } = await cli("enqueue report.send");
  expect([code, stderr]).toEqual([0, expect.stringContaining('did you mean "reports.send"?')]);
});

test("an edit or a removal that the code will undo comes with a warning", async () => {
  const schedules = [{ name: "a", task: "t", every: "1h" }];
  const { cli } = await shellWithApp(sqlite.create, { schedules });
  expect((await cli("schedule pause a")).stderr).toBe("");
  expect((await cli("schedule edit a --every 2h")).stderr).toContain("declared in code");
  expect((await cli("schedule remove a")).stderr).toContain("declared in code");
});

test("a name that looks like a flag comes after --", async () => {
  const { ok } = await shellWithApp(sqlite.create);
  expect(await ok("schedule add --task t --every 1h -- --json")).toMatch(/^Added "--json"/);
});

test("every command's help has examples, and each of them is a line that it accepts", async () => {
  const { ok, begin } = shell();
  for (const { path, examples } of commands) {
    expect(await ok(`${path} --help`)).toContain(`Examples:\n  tidebeat ${path}`);
    for (const example of examples) {
      const reached = [];
      const out = new Output(begin("--version").host, false);
      const program = buildProgram(entries, out, async ({ summary }) => void reached.push(summary));
      await program.parseAsync(wordsOf(example.replace(/ > .*/, "")), { from: "user" });
      expect(reached, example).toHaveLength(1);
    }
  }
  expect(await ok("help schedule")).toContain("backfill <name>");
});

test("the manual has every command", () => {
  const manual = readFileSync(join(projectRoot, "docs/cli.md"), "utf8");
  const isListed = ({ path }) => manual.includes(`\`${path.replace(/^queue /, "task ")}`);
  expect(commands.filter((command) => !isListed(command)).map(({ path }) => path)).toEqual([]);
});

test("next shows local time and UTC across a clock change, and touches no database", async () => {
  const { cwd, ok, json } = shell({ files: { "tidebeat.config.ts": "throw new Error()" } });
  const line = 'next --cron "30 2 * * *" --timezone America/New_York --after 2021-03-13 --count 2';
  expect(await ok(line)).toMatch(
    /Sat 2021-03-13 02:30:00 -05:00 {2}2021-03-13 07:30:00Z .*\nSun 2021-03-14 03:00:00 -04:00 {2}2021-03-14 07:00:00Z/,
  );
  expect(await json(line)).toEqual(["2021-03-13T07:30:00.000Z", "2021-03-14T07:00:00.000Z"]);
  expect(
    await json(
      `next --cron '{"minute":0,"hour":9}' --except "March 1, 2027,2027-03-02" --after 2027-03-01 --count 1`,
    ),
  ).toEqual(["2027-03-03T09:00:00.000Z"]);
  expect(await ok("next --at 2020-01-01")).toContain("It has no occurrence after");
  expect(await ok('zones "new york"')).toMatch(/America\/New_York +GMT-0[45]:00/);
  expect(readdirSync(cwd)).toEqual(["tidebeat.config.ts"]);
});

test.each(["--version", 'next --cron "0 9 * * *" --timezone Asia/Tokyo'])(
  "%s loads no validator, driver or compiler",
  async (line) => {
    const cwd = tempFolder({
      "register.mjs":
        'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
      "hooks.mjs": `import { writeSync } from "node:fs";
        export const load = (url, context, next) => (writeSync(2, url + "\\n"), next(url, context));`,
    });
    const args = ["--import", "./register.mjs", cliPath, ...wordsOf(line)];
    const { code, stderr } = await runProcess(process.execPath, args, { cwd });
    const packages = new Set(
      [...stderr.matchAll(/node_modules\/([^/]+)/g)].map(([, name]) => name),
    );
    const forText = [
      "string-width",
      "strip-ansi",
      "ansi-regex",
      "emoji-regex",
      "get-east-asian-width",
    ];
    for (const name of ["fastest-levenshtein", ...forText]) packages.delete(name);
    expect([code, ...packages]).toEqual([0, "commander"]);
    expect(stderr).not.toContain("/store/");
  },
);
