import type { Scope } from "../../operations/scope/scope.js";
import { hideNodeNames } from "./node-names.js";

/** Gives operations their first argument. A tenant's own key gets answers that name no node. */
export function binder(scope: Scope) {
  return <Rest extends unknown[], Result>(operation: (scope: Scope, ...rest: Rest) => Result) =>
    (...rest: Rest): Result => {
      const result = operation(scope, ...rest);
      if (!scope.viewpoint.restricted || !(result instanceof Promise)) return result;
      return result.then((answer) => {
        hideNodeNames(answer);
        return answer;
      }) as Result;
    };
}
