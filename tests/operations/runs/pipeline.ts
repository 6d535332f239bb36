import { defineTask } from "../../../src/index.js";
import { onTestClock } from "./apps.js";

export const idsOf = ({ items }) => items.map(({ id }) => id);

/** "part" gives its input's `n`, and "summary" collects its parents' results. Either fails on request. */
export function pipelineTasks() {
  const [order, summaries] = [[], []];
  const part = defineTask("part", {
    run({ n, fail }) {
      if (fail) throw new Error("no");
      order.push(n);
      return n;
    },
  });
  const summary = defineTask("summary", {
    async run({ fail }, { parents }) {
      if (fail) throw new Error("no");
      const results = [];
      for await (const { result } of parents()) results.push(result);
      summaries.push(results);
    },
  });
  return { order, summaries, tasks: [part, summary] };
}

export async function pipeline(database, config = {}) {
  const { tasks, ...seen } = pipelineTasks();
  const t = await onTestClock(database, { tasks, ...config });
  return { t, ...seen, get: ({ id }) => t.runs.get(id) };
}
