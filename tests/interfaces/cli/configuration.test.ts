// Slow: starts processes.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { databases, missing, postgres, sql, startCli, until } from "../../support/index.js";
import { shell } from "./terminal.js";

test.each([
  ["a CommonJS project", { "package.json": '{ "type": "commonjs" }' }],
  ["an ESM project", { "package.json": '{ "type": "module" }' }],
  ["an empty folder", {}],
])("init and start work in %s, with no build step", async (_kind, files) => {
  const { cwd, ok } = shell({ files });
  await ok("init");
  const node = startCli(["start", "--port", "0"], { cwd });
  await node.waitFor("/sign-in?token=");
  await ok("schedule trigger greeting --wait");
  await node.waitFor("Hello, world!");
  expect(await node.stop("SIGINT")).toEqual({ code: 0, signal: null });
});

test("init overwrites nothing, and writes no password", async () => {
  const taken = shell({ files: { "tidebeat.config.js": "mine" } });
  expect((await taken.cli("init")).code).toBe(1);
  expect(readdirSync(taken.cwd)).toEqual(["tidebeat.config.js"]);
  expect(readFileSync(join(taken.cwd, "tidebeat.config.js"), "utf8")).toBe("mine");
  const { cwd, ok } = shell();
  await ok("init --db postgres://app:hunter2@db/app");
  expect(readFileSync(join(cwd, "tidebeat.config.ts"), "utf8")).toMatch(
    /database: process\.env\.TIDEBEAT_DB,/,
  );
});

const TYPED = 'const database: string = "mine.db";\nexport default { database };\n';

test.each([
  ["CommonJS", { "tidebeat.config.cjs": 'module.exports = { database: "mine.db" };' }],
  [
    "ESM",
    { "tidebeat.config.mjs": 'export default await Promise.resolve({ database: "mine.db" });' },
  ],
  [
    "TypeScript with a byte-order mark and CRLF",
    { "tidebeat.config.mts": `\ufeff${TYPED.replaceAll("\n", "\r\n")}` },
  ],
  [
    "TypeScript that imports the project's own, by .js and by alias",
    {
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } } // comment',
      "src/name.ts": 'export enum Name { Database = "mine.db" }',
      "src/db.ts": 'export { Name } from "./name.js";',
      "tidebeat.config.ts":
        'import { Name } from "@/db";\nexport default { database: Name.Database };',
    },
  ],
  [
    "TypeScript beside a tsconfig.json that extends what is not installed",
    {
      "tsconfig.json": '{ "extends": "@tsconfig/node20/tsconfig.json" }',
      "tidebeat.config.ts": TYPED,
    },
  ],
])("a configuration in %s loads", async (_kind, files) => {
  const { cwd, json } = shell({ files });
  expect((await json("migrate")).database).toBe(join(cwd, "mine.db"));
});

test.each([
  ["export default {\n  tasks: [;\n};", /cannot load .*tidebeat\.config\.ts.*:2:/],
  ['import "left-pad";\nexport default {};', /Cannot find module 'left-pad'/],
  ['\nthrow new Error("no secret set");', /no secret set\n +at .*tidebeat\.config\.ts:2/],
  ['export const config = { database: "a.db" };', /has no configuration as its default export/],
  ['const config = { database: "a.db" };', /has no configuration as its default export/],
  ["export default () => ({});", /has no configuration as its default export/],
  ["export default { concurency: 1 };", /did you mean "concurrency"\?/],
  ["export default { database: process.env.NOT_SET };", /database: is undefined/],
])("a configuration of %j is refused, and no database is made", async (text, message) => {
  const { cwd, cli } = shell({ files: { "tidebeat.config.ts": text } });
  expect(await cli("schedule list")).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(cwd)).toEqual(["tidebeat.config.ts"]);
});

test("--db goes before TIDEBEAT_DB, that before the configuration, and that before the default", async () => {
  const { cwd, ok, cli } = shell({ files: { "jobs/tidebeat.config.ts": TYPED } });
  const used = async (line, env) =>
    JSON.parse(await ok(`migrate --json ${line}`, { env })).database;
  const env = { TIDEBEAT_DB: "env.db", TIDEBEAT_CONFIG: "jobs" };
  expect(await used("--db flag.db", env)).toBe(join(cwd, "flag.db"));
  expect(await used("", env)).toBe(join(cwd, "env.db"));
  expect(await used("--config jobs/tidebeat.config.ts", {})).toBe(join(cwd, "mine.db"));
  expect(await used("", {})).toBe(join(cwd, "tidebeat.db"));
  expect((await cli("migrate", { env: { TIDEBEAT_DB: "" } })).stderr).toContain(
    "TIDEBEAT_DB: is empty",
  );
  expect((await cli("run list --db typo.db", { tty: true })).stderr).toContain(
    "Created a new database",
  );
});

test("a stray configuration cannot change the zone of a database that schedulers use", async () => {
  const inZone = (timezone) => `export default { defaults: { timezone: "${timezone}" } };`;
  const files = { "own.mjs": inZone("Asia/Tokyo"), "stray.mjs": inZone("Europe/Paris") };
  const { begin, ok, json } = shell({ files });
  await ok('schedule add a --task t --cron "0 9 * * *" --config own.mjs');
  expect(await json("schedule show a")).toMatchObject({
    zone: "Asia/Tokyo",
    inherited: expect.arrayContaining(["timezone"]),
  });
  const node = begin("start --only scheduler --config own.mjs");
  await until(() => node.host.stderr.text.includes('"started"'));
  await node.stop();
  await ok("schedule list --config stray.mjs");
  expect((await json("schedule show a")).zone).toBe("Asia/Tokyo");
});

describe.each(databases)("$name", ({ create, kind }) => {
  test("migrate --sql prints what the database lacks, and that is all that it needs", async () => {
    const database = await create();
    const files = { "tidebeat.config.mjs": "export default { migrate: false };" };
    const { ok, cli, json } = shell({ files, env: { TIDEBEAT_DB: database } });
    const script = await ok("migrate --sql");
    expect(script).toBe(await ok(`migrate --sql --dialect ${kind}`));
    const examined = await cli("doctor");
    expect([examined.code, examined.stdout]).toEqual([
      1,
      expect.stringContaining("tidebeat migrate"),
    ]);
    expect(existsSync(database)).toBe(false);
    expect((await cli("schedule list")).stderr).toContain("run: tidebeat migrate");

    if (kind === "sqlite") new Sqlite(database).exec(script).close();
    else await sql(database, script);
    await ok("schedule add a --task t --every 1h");
    expect(await ok("migrate --sql")).toBe("");
    expect((await json("migrate")).applied).toEqual([]);
  });
});

test.skipIf(missing("postgres"))("--schema chooses where the tables are", async () => {
  const database = await postgres.create();
  const { ok } = shell({ env: { TIDEBEAT_DB: database } });
  expect(await ok("migrate --schema jobs")).toContain("Applied migration 1: ");
  await ok("schedule add a --task t --every 1h --schema jobs");
  expect(await sql(database, "SELECT name FROM jobs.tidebeat_schedules")).toEqual([{ name: "a" }]);
});
