// Handlers often use the application's own client, which is open on the configured database. Below a
// test app's handler, every client from `connect` acts on the test's database instead.
import { AsyncLocalStorage } from "node:async_hooks";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Client } from "./operations.js";

export interface Test {
  client: Client;
  /** Its database, as it was given and as its label. None if that is in memory. */
  databaseNames: readonly unknown[];
}

const SHARED = Symbol.for("tidebeat.test");
const globals = globalThis as { [SHARED]?: AsyncLocalStorage<Test> };
// The application may have loaded another copy of the package than its test has.
globals[SHARED] ??= new AsyncLocalStorage();
const tests = globals[SHARED];

export const currentTest = (): Test | undefined => tests.getStore();

export const underTest = <T>(test: Test, action: () => T): T => tests.run(test, action);

export function refusedUnderTest(call: string, mend: string): TidebeatError {
  const problem = "would reach the configured database from a handler under createTestApp";
  return new TidebeatError("forbidden", `${call} ${problem}; ${mend}`);
}

/** `own`, except under a test. `inTest` narrows the test's client as `own` was narrowed. */
export function yieldingToTests(
  own: Client,
  databaseNames: readonly unknown[],
  inTest = (test: Test) => test.client,
): Client {
  const narrowed = (narrow: (client: Client) => Client) =>
    yieldingToTests(narrow(own), databaseNames, (test) => narrow(inTest(test)));
  return {
    ...redirected(own, inTest),
    tenant: (id) => narrowed((client) => client.tenant(id)),
    as: (actor) => narrowed((client) => client.as(actor)),
    within(transaction) {
      const inTestTransaction = (test: Test) => {
        if (test.databaseNames.some((name) => databaseNames.includes(name)))
          return inTest(test).within(transaction);
        const mend = "give the application and createTestApp's options the same test database";
        throw refusedUnderTest("within(transaction)", mend);
      };
      const test = currentTest();
      const joined = test ? inTestTransaction(test) : own.within(transaction);
      return yieldingToTests(joined, databaseNames, inTestTransaction);
    },
  };
}

type Calls = Record<string, (...parameters: unknown[]) => unknown>;

function redirected<Group extends object>(own: Group, inTest: (test: Test) => object): Group {
  const group: Record<string, unknown> = {};
  for (const [name, member] of Object.entries(own)) {
    const other = (test: Test) => (inTest(test) as Calls)[name] as Calls[string];
    group[name] =
      typeof member === "function"
        ? (...parameters: unknown[]) => {
            const test = currentTest();
            return (test ? other(test) : member)(...parameters);
          }
        : redirected(member, other);
  }
  return group as Group;
}
