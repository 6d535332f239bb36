import type { Scope } from "../../operations/scope/scope.js";

/** Gives operations their first argument. */
export function binder(scope: Scope) {
  return <Rest extends unknown[], Result>(operation: (scope: Scope, ...rest: Rest) => Result) =>
    (...rest: Rest): Result =>
      operation(scope, ...rest);
}
