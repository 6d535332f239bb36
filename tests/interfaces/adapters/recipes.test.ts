// Slow: runs the manual's samples, and the compiler, in processes of their own.
import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { codeBlocks, readPage } from "../../docs/markdown.js";
import {
  mustRun,
  postgres,
  projectRoot,
  runProcess,
  services,
  sql,
  tempFolder,
} from "../../support/index.js";

const toJs = (code) => transformSync(code, { loader: "ts" }).code;

function projectWith(files) {
  const cwd = tempFolder({
    "package.json": '{ "type": "module" }',
    "node_modules/.keep": "",
    ...files,
  });
  symlinkSync(projectRoot, join(cwd, "node_modules/tidebeat"));
  for (const name of readdirSync(join(projectRoot, "node_modules"))) {
    symlinkSync(join(projectRoot, "node_modules", name), join(cwd, "node_modules", name));
  }
  return cwd;
}

test.skipIf(!services.postgres)("each library's recipe stores an order with its run", async () => {
  const samples = codeBlocks(readPage("docs/recipes.md")).filter(({ code }) =>
    code.includes("tidebeat/adapters"),
  );
  const database = await postgres.create();
  await sql(database, "CREATE TABLE orders (id integer)");
  const cwd = projectWith({
    ...Object.fromEntries(samples.map(({ code }, n) => [`${n}.js`, toJs(code)])),
    "prisma-client.js": toJs(readPage("tests/interfaces/adapters/prisma-client.ts")),
    "db.js": `import { PrismaPg } from "@prisma/adapter-pg";
      import { prismaClient } from "./prisma-client.js";
      export const prisma = prismaClient("postgresql", new PrismaPg(process.env.DATABASE_URL));`,
    "main.js": `import { connect } from "tidebeat";
      globalThis.beat = await connect({ database: process.env.DATABASE_URL });
      for (let n = 0; n < ${samples.length}; n++) await import("./" + n + ".js");
      process.exit();`,
  });
  await mustRun(process.execPath, ["main.js"], {
    cwd,
    env: { ...process.env, DATABASE_URL: database },
  });
  expect(await sql(database, "SELECT id FROM orders")).toEqual(Array(5).fill({ id: 7 }));
  expect(await sql(database, "SELECT input FROM tidebeat_runs")).toEqual(
    Array(5).fill({ input: { id: 7 } }),
  );
});

test("the types take each library's transaction through its adapter, and not without", async () => {
  const code = `import type { Tidebeat } from "tidebeat";
    import * as adapters from "tidebeat/adapters";
    import type { BetterSQLite3Database } from "drizzle-orm/better-sqlite3";
    import type { Knex } from "knex";
    import type { ControlledTransaction, Kysely } from "kysely";
    import type { Sql, TransactionSql } from "postgres";
    declare const [beat, drizzle, knex, trx, kysely, controlled, sql, tx]: [Tidebeat, BetterSQLite3Database,
      Knex, Knex.Transaction, Kysely<object>, ControlledTransaction<object>, Sql, TransactionSql];
    drizzle.transaction((inside) => beat.within(adapters.fromDrizzle(inside)));
    beat.within(adapters.fromKysely(controlled));
    ${[
      "beat.within(trx)",
      "beat.within(tx)",
      "adapters.fromDrizzle(drizzle)",
      "adapters.fromKnex(knex)",
      "adapters.fromKysely(kysely)",
      "adapters.fromPostgresJs(sql)",
    ]
      .map((wrong) => `// @ts-expect-error\n${wrong};`)
      .join("\n")}`;
  const flags = "--noEmit --strict --skipLibCheck --module nodenext --types node --pretty false";
  const cwd = projectWith({ "use.ts": code });
  const ended = await runProcess("node_modules/.bin/tsc", [...flags.split(" "), "use.ts"], { cwd });
  expect(ended).toMatchObject({ code: 0, output: "" });
});
