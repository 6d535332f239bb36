// Facts about many runs, with none of their payloads read.
import type { RunMatch } from "../../core/model/run-input.js";
import { findRunFields, RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { readMatch } from "./find.js";

const OUTLINE = pickColumns(RUN_COLUMNS, ["id", "task", "state", "dueAt", "finishedAt"]);
const RETRY = pickColumns(RUN_COLUMNS, ["id", "retryOf"]);

/** The newest that match. */
export function outlineRuns(scope: Scope, match: RunMatch, limit: number) {
  return scope.read(function* (context) {
    return yield* findRunFields(OUTLINE, { ...(yield* readMatch(context, match)), limit });
  });
}

/** For each of these runs that has been retried, the id of its latest retry. */
export function latestRetries(scope: Scope, ids: readonly string[]): Promise<Map<string, string>> {
  return scope.read(function* (context) {
    if (ids.length === 0) return new Map();
    const retries = yield* findRunFields(RETRY, confined(context, { retryOf: ids }));
    return new Map(retries.reverse().map(({ id, retryOf }) => [retryOf as string, id]));
  });
}
