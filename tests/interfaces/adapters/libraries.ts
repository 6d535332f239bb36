// Each library, set up as awkwardly as applications do: with renamed columns and parsed JSON.
import { PrismaBetterSqlite3 } from "@prisma/adapter-better-sqlite3";
import { PrismaPg } from "@prisma/adapter-pg";
import Sqlite from "better-sqlite3";
import { drizzle as drizzleSqlite } from "drizzle-orm/better-sqlite3";
import { drizzle as drizzlePg } from "drizzle-orm/node-postgres";
import { drizzle as drizzlePostgresJs } from "drizzle-orm/postgres-js";
import knex from "knex";
import {
  CamelCasePlugin,
  CompiledQuery,
  Kysely,
  ParseJSONResultsPlugin,
  PostgresDialect,
  SqliteDialect,
} from "kysely";
import pg from "pg";
import postgresJs from "postgres";
import * as adapters from "../../../src/interfaces/adapters/index.js";
import { cleanUp, postgres, services, sqlite } from "../../support/index.js";
import { prismaClient } from "./prisma-client.js";

function closedBy(method: string, client) {
  cleanUp(() => client[method]());
  return client;
}

const drizzle = {
  adapt: adapters.fromDrizzle,
  transact: (db, work) => db.transaction(work),
  send: (tx, text) => tx.execute(text),
};

const knexOf = (config) => ({
  adapt: adapters.fromKnex,
  open: (database) =>
    closedBy("destroy", knex({ ...config(database), postProcessResponse: () => "rewritten" })),
  transact: (db, work) => db.transaction(work),
  send: (trx, text) => trx.raw(text),
});

const kyselyOf = (dialect) => ({
  adapt: adapters.fromKysely,
  open(database) {
    const plugins = [new CamelCasePlugin(), new ParseJSONResultsPlugin()];
    return closedBy("destroy", new Kysely({ dialect: dialect(database), plugins }));
  },
  transact: (db, work) => db.transaction().execute(work),
  send: (trx, text) => trx.executeQuery(CompiledQuery.raw(text)),
});

const prismaOf = (provider, adapter) => ({
  adapt: adapters.fromPrisma,
  open: (database) => closedBy("$disconnect", prismaClient(provider, adapter(database))),
  transact: (db, work) => db.$transaction(work),
  send: (tx, text) => tx.$executeRawUnsafe(text),
});

const onPostgres = {
  "Drizzle with pg": {
    ...drizzle,
    open: (url) => drizzlePg(closedBy("end", new pg.Pool({ connectionString: url }))),
  },
  "Drizzle with postgres.js": {
    ...drizzle,
    open: (url) => drizzlePostgresJs(closedBy("end", postgresJs(url))),
  },
  Knex: knexOf((connection) => ({ client: "pg", connection })),
  Kysely: kyselyOf((url) => new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) })),
  Prisma: prismaOf("postgresql", (connectionString) => new PrismaPg({ connectionString })),
  "postgres.js": {
    adapt: adapters.fromPostgresJs,
    open: (url, options = { transform: postgresJs.pascal }) =>
      closedBy("end", postgresJs(url, options)),
    transact: (db, work) => db.begin(work),
    send: (tx, text) => tx.unsafe(text),
  },
};

const onSqlite = {
  Drizzle: {
    adapt: adapters.fromDrizzle,
    open: (file) => drizzleSqlite(closedBy("close", new Sqlite(file))),
    // Its callback cannot await, so a transaction around it keeps it open for tests that do.
    async transact(db, work) {
      db.run("BEGIN");
      try {
        await work(db.transaction((tx) => tx));
        db.run("COMMIT");
      } finally {
        if (db.$client.inTransaction) db.run("ROLLBACK");
      }
    },
    send: (tx, text) => tx.run(text),
  },
  Knex: knexOf((filename) => ({
    client: "better-sqlite3",
    connection: { filename },
    useNullAsDefault: true,
  })),
  Kysely: kyselyOf((file) => new SqliteDialect({ database: new Sqlite(file) })),
  Prisma: prismaOf("sqlite", (file) => new PrismaBetterSqlite3({ url: `file:${file}` })),
};

const listed = (kind, byName) =>
  Object.entries(byName).map(([name, library]) => ({ ...library, name, kind }));

export const libraries = [
  ...listed(sqlite, onSqlite),
  ...(services.postgres ? listed(postgres, onPostgres) : []),
];
