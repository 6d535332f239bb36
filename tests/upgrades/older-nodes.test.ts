// Slow: builds the first release, and starts processes.
import { spawnSync } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { FORMAT, migrationScript } from "../../src/core/store/migrations/migrate.js";
import { openDatabase } from "../../src/core/store/open.js";
import { inState, noop, open } from "../operations/runs/apps.js";
import {
  databases,
  mustRun,
  projectRoot,
  sql,
  startCli,
  startProcess,
  tempFolder,
  until,
} from "../support/index.js";

const RELEASE = "32491f1";
const hasRelease = spawnSync("git", ["cat-file", "-e", RELEASE], { cwd: projectRoot }).status === 0;

/** It reports each run that it executes, and what becomes of an enqueue when it is signalled. */
const NODE = `import { connect, defineTask } from "./dist/index.js";
const task = defineTask("noop", { run: () => console.log("ran") });
const beat = await connect({ database: process.argv[2], tasks: [task], maxInterval: "50ms", lease: "1s" });
await beat.schedules.create({ name: "tick", task, every: "50ms" });
await beat.start();
process.on("SIGUSR2", () => beat.enqueue(task).then(() => console.log("enqueued"), (error) => console.log("refused:", error.message)));`;

/** Applies a migration of a later version. */
async function migrateTo(url, oldestFormat) {
  const database = await openDatabase(url, { timeout: 30_000 });
  const later = { version: FORMAT + 1, name: "later", oldestFormat, script: () => "" };
  await database.migrate((applied) => migrationScript(database.kind, undefined, applied, [later]));
  await database.close();
}

const runsOf = (database) =>
  sql(database, "SELECT id, attempt FROM tidebeat_runs WHERE task = 'noop' ORDER BY id");

describe("a node of the first release", () => {
  let release;

  beforeAll(async () => {
    if (!hasRelease) return;
    release = tempFolder();
    await mustRun("git", ["archive", "-o", join(release, "release.tar"), RELEASE], {
      cwd: projectRoot,
    });
    await mustRun("tar", ["-xf", "release.tar"], { cwd: release });
    // What only the release imports, such as lossless-json, is among our development dependencies.
    symlinkSync(join(projectRoot, "node_modules"), join(release, "node_modules"));
    await mustRun("npm", ["run", "build"], { cwd: release });
    writeFileSync(join(release, "node.mjs"), NODE);
  }, 120_000);

  test.for(databases)(
    "neither fires, claims nor writes after the migration, on $name",
    async ({ create }, { skip }) => {
      skip(
        !hasRelease,
        `the release is built from commit ${RELEASE}, and this is no git checkout that has it`,
      );
      const database = await create();
      const old = startProcess(process.execPath, ["node.mjs", database], { cwd: release });
      await old.waitFor(/^ran$/m);

      const beat = await open(database, { tasks: [noop] });
      const waiting = await beat.enqueue(noop);
      const before = await runsOf(database);
      for (const loop of ["scheduler", "worker"])
        await until(() => new RegExp(`${loop}.*upgrade Tidebeat`).test(old.output), { what: loop });
      old.signal("SIGUSR2");
      await until(() => /refused:.*upgrade Tidebeat/.test(old.output));
      expect(await runsOf(database)).toEqual(before);
      expect(await sql(database, "SELECT id FROM tidebeat_nodes WHERE stopped_at IS NULL")).toEqual(
        [],
      );

      await beat.start();
      expect((await inState(beat, waiting, "succeeded")).node).not.toContain(`-${old.child.pid}-`);
    },
  );
});

describe.each(databases)("a node of this version, on $name", ({ create }) => {
  test("stops with the reason when a later migration leaves it behind", async () => {
    const database = await create();
    const beat = await open(database, { tasks: [noop] });
    await beat.schedules.create({ name: "tick", task: noop, every: "50ms" });
    await beat.enqueue(noop);
    const node = startCli(["start", "--only", "scheduler", "--db", database]);
    await until(async () => (await beat.schedules.get("tick")).runCount > 0);

    await migrateTo(database, FORMAT + 1);
    const before = await runsOf(database);
    const why = new RegExp(`needs format ${FORMAT + 1} or later.*upgrade Tidebeat`);
    await expect(beat.enqueue(noop)).rejects.toMatchObject({ code: "incompatible" });
    expect(await beat.health()).toEqual({ ok: false, problems: [expect.stringMatching(why)] });
    expect(await node.exited).toMatchObject({ code: 1 });
    expect(node.output).toMatch(why);
    expect(await runsOf(database)).toEqual(before);
  });

  test("goes on when a later migration leaves only older ones behind", async () => {
    const database = await create();
    const beat = await open(database, { tasks: [noop] });
    await beat.start();
    await migrateTo(database, FORMAT);
    await inState(beat, await beat.enqueue(noop), "succeeded");
    expect(await beat.nodes.list()).toMatchObject([{ status: "live" }]);
  });
});
