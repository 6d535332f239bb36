import { expect, test } from "vitest";
import { ENTRY_POINTS } from "../../scripts/build/entry-points.mjs";
import {
  databases,
  missing,
  mustRun,
  postgres,
  startProcess,
  tempProject,
  until,
} from "../support/index.js";

const HEAVY = /^(hono|@hono|ioredis|amqplib|bullmq|mysql2|prom-client|pg|better-sqlite3)$/;

// A loader hook sees what is imported, and the cache what is required.
const SPY = {
  "hooks.mjs": `import { appendFileSync } from "node:fs";
    export function load(url, context, next) {
      appendFileSync("imported.txt", url + "\\n");
      return next(url, context);
    }`,
  "spy.mjs": `import { readFileSync } from "node:fs";
    import { createRequire, register } from "node:module";
    register("./hooks.mjs", import.meta.url);
    process.on("exit", () => console.log(
      readFileSync("imported.txt", "utf8"), Object.keys(createRequire(import.meta.url).cache)));`,
};

const evaluating = (code) => ["--input-type=module", "-e", code];

async function heavyAfter(code) {
  const args = ["--import", "./spy.mjs", ...evaluating(code)];
  const files = await mustRun(process.execPath, args, { cwd: tempProject(SPY) });
  return [...new Set(files.match(/(?<=node_modules\/)[^/]+/g))].filter((name) => HEAVY.test(name));
}

const startOn = (database) => `import { connect } from "tidebeat";
  const beat = await connect({ database: ${JSON.stringify(database)} });
  await beat.start();
  await beat.close();`;

test("importing the library loads no web server, broker client or database driver", async () => {
  const imports = Object.keys(ENTRY_POINTS).map((name) => `import "${name}";`);
  expect(await heavyAfter(imports.join(""))).toEqual([]);
});

test("a node on SQLite loads only its own driver", async () => {
  expect(await heavyAfter(startOn("shop.db"))).toEqual(["better-sqlite3"]);
});

test.skipIf(missing("postgres"))("a node on PostgreSQL loads only its own driver", async () => {
  expect(await heavyAfter(startOn(await postgres.create()))).toEqual(["pg"]);
});

test.each(databases)(
  "on $name, nothing keeps the process alive after close",
  async ({ create }) => {
    const code = `import { connect } from "tidebeat";
    const beat = await connect({ database: ${JSON.stringify(await create())}, databaseTimeout: "1h" });
    await beat.start();
    await beat.close();
    console.log("closed");`;
    const program = startProcess(process.execPath, evaluating(code), {
      cwd: tempProject(),
    });
    await until(() => !program.running, { what: "the process to end" });
    expect(program.output).toBe("closed\n");
  },
);
