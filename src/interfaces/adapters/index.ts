// Each adapter turns a library's transaction into what `within` takes. None imports its library:
// each describes the little of it that it calls.
export { type DrizzleTransaction, fromDrizzle } from "./drizzle.js";
export { fromKnex, type KnexTransaction } from "./knex.js";
export { fromKysely, type KyselyTransaction } from "./kysely.js";
export { fromPostgresJs, type PostgresJsTransaction } from "./postgres-js.js";
export { fromPrisma, type PrismaTransaction } from "./prisma.js";
