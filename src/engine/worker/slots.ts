// The attempts under way on a node: how many each tenant has, and whether a suspect is among them
// (see `core/model/blame.ts`).
import { isPrimeSuspect, isSuspect } from "../../core/model/blame.js";
import type { Execution } from "./execution.js";

export class Slots implements Iterable<Execution> {
  readonly #all = new Set<Execution>();
  readonly #suspects = new Set<Execution>();

  get size(): number {
    return this.#all.size;
  }

  get hasSuspect(): boolean {
    return this.#suspects.size > 0;
  }

  get hasPrimeSuspect(): boolean {
    return [...this.#suspects].some(({ run, task }) => isPrimeSuspect(run.crashes, task));
  }

  [Symbol.iterator](): Iterator<Execution> {
    return this.#all.values();
  }

  has(execution: Execution): boolean {
    return this.#all.has(execution);
  }

  add(execution: Execution): void {
    this.#all.add(execution);
    if (isSuspect(execution.run.crashes, execution.task)) this.#suspects.add(execution);
  }

  delete(execution: Execution): void {
    this.#all.delete(execution);
    this.#suspects.delete(execution);
  }

  byTenant(): Map<string, number> {
    const held = new Map<string, number>();
    for (const { run } of this.#all) held.set(run.tenant, (held.get(run.tenant) ?? 0) + 1);
    return held;
  }
}
