import { invalid } from "../../core/errors/tidebeat-error.js";
import type { CallersTransaction } from "../../core/store/sql/database.js";

interface Library<Transaction> {
  /** The call whose callback is given a transaction. */
  begunBy: string;
  /** The library's client looks much the same, and would commit each statement by itself. */
  isTransaction(given: Partial<Transaction>): boolean;
  adapt(transaction: Transaction): CallersTransaction;
}

/** A transaction is adapted once, as operations take turns by what `within` was given. */
export function adapter<Transaction extends object>(library: Library<Transaction>) {
  const adapted = new WeakMap<Transaction, CallersTransaction>();
  return (transaction: Transaction): CallersTransaction => {
    if (!library.isTransaction(Object(transaction))) {
      throw invalid("transaction", `is not one; pass what ${library.begunBy} gives its callback`);
    }
    const known = adapted.get(transaction) ?? library.adapt(transaction);
    adapted.set(transaction, known);
    return known;
  };
}
