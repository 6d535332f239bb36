import type { Topic, TopicListener } from "./work.js";

/** Those who listen on a database. The watch on other nodes runs only while there is one. */
export class Listeners {
  readonly #listeners = new Set<TopicListener>();
  readonly #watch: () => () => void;
  #stopWatching: (() => void) | undefined;

  constructor(watch: () => () => void) {
    this.#watch = watch;
  }

  add(listener: TopicListener): () => void {
    this.#listeners.add(listener);
    this.#stopWatching ??= this.#watch();
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size === 0) this.close();
    };
  }

  tell(topics: Iterable<Topic>, laneHash?: string): void {
    for (const topic of topics) for (const listener of this.#listeners) listener(topic, laneHash);
  }

  close(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }
}
