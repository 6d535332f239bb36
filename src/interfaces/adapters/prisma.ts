import type { QueryAnswer } from "../../core/store/sql/database.js";
import { adapter } from "./adapter.js";

export interface PrismaTransaction {
  $queryRawUnsafe(sql: string, ...values: (string | number | null)[]): PromiseLike<unknown>;
}

interface PrismaError {
  meta?: { driverAdapterError?: { cause?: { originalCode?: string; originalMessage?: string } } };
}

/** For the `tx` of `prisma.$transaction(async (tx) => …)`. */
export const fromPrisma = adapter<PrismaTransaction>({
  begunBy: "prisma.$transaction(…)",
  isTransaction: (given) =>
    typeof given.$queryRawUnsafe === "function" && !(given as { $connect?: unknown }).$connect,
  adapt: (transaction) => async (sql, parameters) => {
    try {
      return (await transaction.$queryRawUnsafe(sql, ...parameters)) as QueryAnswer;
    } catch (error) {
      throw asDriverError(error);
    }
  },
});

/** Prisma gives every failed statement one code, and we act on the database's own. */
function asDriverError(error: unknown): unknown {
  const { originalCode: code, originalMessage } =
    (error as PrismaError).meta?.driverAdapterError?.cause ?? {};
  if (code === undefined) return error;
  const fields = code.startsWith("SQLITE_") ? { code } : { code, severity: "ERROR" };
  return Object.assign(new Error(originalMessage, { cause: error }), fields);
}
