// Remembers the latest success that this node has recorded for each tenant's task, until upkeep has
// checked whether it resolves an incident. operations/alerts/task-failures.ts says why.
import {
  findRecovered,
  resolveRecovered,
  type TaskRun,
} from "../../operations/alerts/task-failures.js";
import type { Scope } from "../../operations/scope/scope.js";

export class RecentSuccesses {
  /** By tenant, then by task. */
  #latest = new Map<string, Map<string, TaskRun>>();

  add({ id, tenant, task, startedAt }: TaskRun): void {
    const tasks = this.#latest.get(tenant) ?? new Map<string, TaskRun>();
    if (tasks.size === 0) this.#latest.set(tenant, tasks);
    if ((tasks.get(task)?.startedAt ?? -Infinity) >= (startedAt ?? Infinity)) return;
    // A copy, so that the run's input is not kept.
    tasks.set(task, { id, tenant, task, startedAt });
  }

  async resolveIncidents(scope: Scope): Promise<void> {
    const successes = [...this.#latest.values()].flatMap((tasks) => [...tasks.values()]);
    if (successes.length === 0) return;
    this.#latest = new Map();
    try {
      const recovered = await scope.executor.read(() => findRecovered(successes, false));
      if (recovered.length > 0)
        await scope.write((context) => resolveRecovered(context, successes));
    } catch (error) {
      for (const run of successes) this.add(run);
      throw error;
    }
  }
}
