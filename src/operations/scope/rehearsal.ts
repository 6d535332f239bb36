// Shows what an operation would do by running it, and then undoing its transaction. So a question
// or a list of mistakes comes from the very code that will save, and cannot drift from it.
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Scope } from "./scope.js";

/** The same scope, in which each operation gives its usual answer or error, and changes nothing. */
export function rehearsing(scope: Scope): Scope {
  return undoing(scope, (work) => work());
}

/** Rehearses one operation, and gives what `look` finds before and after it. */
export async function rehearse<Seen>(
  scope: Scope,
  operation: (scope: Scope) => Promise<unknown>,
  look: () => Work<Seen>,
): Promise<{ before: Seen; after: Seen }> {
  let seen: { before: Seen; after: Seen } | undefined;
  await operation(
    undoing(scope, function* (work) {
      const before = yield* look();
      const value = yield* work();
      seen = { before, after: yield* look() };
      return value;
    }),
  );
  return seen as NonNullable<typeof seen>;
}

function undoing(scope: Scope, around: <T>(work: () => Work<T>) => Work<T>): Scope {
  const { executor } = scope;
  const write: Executor["write"] = async <T>(work: () => Work<T>) => {
    let finished: { value: T } | undefined;
    await executor
      .write(function* () {
        finished = { value: yield* around(work) };
        throw new Error("a rehearsal is undone");
      })
      .catch((error) => {
        if (!finished) throw error;
      });
    return finished?.value as T;
  };
  return scope.inTransaction({ read: (work) => executor.read(work), write, writeOnce: write });
}
