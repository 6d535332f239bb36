// Prunes history. Every node can run it, so history stays in bounds even where all other work goes
// to a fleet.
import { pruneRuns } from "../../../operations/runs/prune.js";
import type { BuiltInTask } from "./built-in-task.js";

export const cleanup: BuiltInTask = {
  schedule: {
    cron: "0 4 * * *",
    // A machine that is off at 04:00 prunes when it is next on.
    catchUp: "latest",
    catchUpWithin: "2 days",
    overlap: "skip",
    editable: true,
    description: "Deletes finished runs that have outlived their retention.",
  },
  options: (scope) => ({
    attempts: 5,
    run: async (_input, { signal }) => ({ deleted: await pruneRuns(scope, { signal }) }),
  }),
};
