import { newRun } from "../../../src/core/model/run.js";
import { insertRuns, reserveRunIds } from "../../../src/core/store/queries/runs.js";

/** Stores runs as they are given, in order: more of them than a worker could finish in a test. */
export function writeRuns(scope, runs) {
  return scope.write(function* () {
    const ids = yield* reserveRunIds(runs.length);
    const usual = {
      tenant: "public",
      task: "echo",
      input: "{}",
      origin: "enqueue",
      state: "succeeded",
    };
    const routing = {
      queue: "default",
      priority: 0,
      ownRouting: 0,
      exchange: null,
      routingKey: null,
    };
    yield* insertRuns(
      runs.map(({ at, ...run }, index) => {
        const times = { scheduledFor: at, createdAt: at, dueAt: at, startedAt: at, finishedAt: at };
        return newRun({ ...usual, ...routing, ...times, ...run, id: ids[index] });
      }),
    );
  });
}
