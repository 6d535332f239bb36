// Slow: starts processes.
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { connect, defineTask } from "../../src/index.js";
import { codeBlocks, readPage } from "../docs/markdown.js";
import { cleanUp, databases, mustRun, tempFolder, until } from "../support/index.js";

const commands = codeBlocks(readPage("docs/deployment.md")).flatMap(({ code }) => code.split("\n"));
const documented = (program) => ["-c", commands.find((line) => line.startsWith(`${program} `))];

const RESTORED_COPY = {
  async sqlite(file) {
    await mustRun("sh", documented("sqlite3"), { cwd: dirname(file) });
    return join(dirname(file), "backup.db");
  },
  async postgres(url, create) {
    const [cwd, copy] = [tempFolder(), await create()];
    await mustRun("sh", documented("pg_dump"), { cwd, env: { TIDEBEAT_DB: url } });
    await mustRun("sh", documented("pg_restore"), { cwd, env: { TIDEBEAT_DB: copy } });
    return copy;
  },
};

describe.each(databases)("$name", ({ kind, create }) => {
  test("a backup taken as the manual says, while a node runs, carries on when restored", async () => {
    const task = defineTask("t", { run() {} });
    const runFiveMore = async (database) => {
      const beat = await connect({ database, tasks: [task], logLevel: "silent" });
      cleanUp(() => beat.close());
      const fired = async () => (await beat.schedules.get("s"))?.runCount ?? 0;
      const found = await fired();
      await beat.schedules.upsert({ name: "s", task, every: "50ms", catchUp: "all" });
      await beat.start();
      await until(async () => (await fired()) >= found + 5);
      return { beat, found };
    };
    const database = await create();
    await runFiveMore(database);
    const { beat, found } = await runFiveMore(await RESTORED_COPY[kind](database, create));
    expect(found).toBeGreaterThanOrEqual(5);
    const { items } = await beat.runs.list({ schedule: "s", limit: 1_000 });
    const times = items.map(({ scheduledFor }) => +scheduledFor).sort((a, b) => a - b);
    expect(times).toEqual(times.map((_, n) => times[0] + n * 50));
  });
});
