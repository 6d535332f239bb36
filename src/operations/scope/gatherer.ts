// Lets calls that overlap share one statement, and so one commit and one sync to disk.
//
// A call that comes alone is written at once. Calls that come while it is under way are gathered,
// and are written together when it has been answered, or after a few milliseconds. Any other use of
// the database sends them first, so on SQLite a caller who does not await them sees them in order.
import { setImmediate as nextTurn } from "node:timers/promises";
import { LIMITS } from "../../core/model/limits.js";
import type { Executor } from "../../core/store/sql/database.js";

const LONGEST_WAIT_MS = 5;
const MOST_IN_GROUP = 1_000;

/** Gives an answer for each item, in order. */
type WriteAll<Item, Answer> = (items: Item[]) => Promise<Answer[]>;

interface Group {
  items: unknown[];
  answers: Promise<unknown[]>;
  write(): void;
}

class Gatherer {
  #group: Group | undefined;
  /** The latest write, until it has been answered. */
  #underWay: Promise<unknown> | undefined;
  #heldLength = 0;

  /** Whether the next call should be gathered. Past the budget of bytes, calls go one by one. */
  get gathers(): boolean {
    return (this.#group ?? this.#underWay) !== undefined && this.#heldLength < LIMITS.batchBytes;
  }

  /** Takes note of a call that has gone by itself. */
  alone<T>(write: Promise<T>): Promise<T> {
    this.#underWay = write;
    return write.finally(() => this.#answered(write));
  }

  /** All callers must pass the same `writeAll`. `finish` is given this item's answer. */
  gather<Item, Answer, T>(
    { item, length }: { item: Item; length: number },
    writeAll: WriteAll<Item, Answer>,
    finish: (answer: Answer) => T | Promise<T>,
  ): Promise<T> {
    this.#group ??= this.#newGroup(writeAll as WriteAll<unknown, unknown>);
    const { items, answers } = this.#group;
    const place = items.push(item) - 1;
    const finished = answers.then((all) => finish(all[place] as Answer));
    this.#heldLength += length;
    if (items.length === MOST_IN_GROUP) this.flush();
    return finished.finally(() => {
      this.#heldLength -= length;
    });
  }

  flush(): void {
    this.#group?.write();
  }

  #newGroup(writeAll: WriteAll<unknown, unknown>): Group {
    const items: unknown[] = [];
    let answer: (all: Promise<unknown[]>) => void;
    const answers = new Promise<unknown[]>((resolve) => {
      answer = resolve;
    });
    const write = () => {
      if (this.#group?.items !== items) return;
      this.#group = undefined;
      clearTimeout(timer);
      answer(writeAll(items));
      this.#underWay = answers;
      // Its callers will often call again at once, and then belong in one group again.
      turnAfter(answers).then(() => this.#answered(answers));
    };
    const timer = setTimeout(write, LONGEST_WAIT_MS);
    turnAfter(this.#underWay).then(write);
    return { items, answers, write };
  }

  #answered(write: Promise<unknown>): void {
    if (this.#underWay === write) this.#underWay = undefined;
  }
}

const turnAfter = (write: Promise<unknown> | undefined) =>
  Promise.allSettled([write]).then(() => nextTurn());

const gatherers = new WeakMap<Executor, Gatherer>();

export function gathererOf(executor: Executor): Gatherer {
  if (!gatherers.has(executor)) gatherers.set(executor, new Gatherer());
  return gatherers.get(executor) as Gatherer;
}
