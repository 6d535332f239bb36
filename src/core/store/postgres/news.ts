import type { Listeners } from "../sql/listeners.js";
import type { Topic } from "../sql/work.js";
import type { Announcer } from "./announcer.js";
import type { Connection } from "./connection.js";

const RUNS: readonly Topic[] = ["runs"];

/** What one piece of work has to tell this process's loops, and other nodes, once it has committed. */
export class News {
  readonly topics = new Set<Topic>();
  readonly #announcer: Announcer;
  readonly #listeners: Listeners;
  #arrival: string | undefined;
  #stage: "expected" | "written" | "announced" | undefined;

  constructor(announcer: Announcer, listeners: Listeners) {
    this.#announcer = announcer;
    this.#listeners = listeners;
  }

  readonly expectArrival = (laneMark: string): void => {
    [this.#arrival, this.#stage] = [laneMark, "expected"];
  };

  /** After sending a statement that commits by itself. The server takes the two in their order. */
  follow(connection: Connection, timeout: number): void {
    if (this.#stage !== "expected") return;
    this.#stage = connection.session && this.#announcer.idle ? "announced" : "written";
    if (this.#stage === "announced")
      this.#announcer.announceBy(
        (text) => connection.trail(text, timeout),
        this.#arrival as string,
      );
  }

  publish(): void {
    if (this.#arrival !== undefined) {
      if (this.#stage !== "announced") this.#announcer.announce(RUNS, this.#arrival);
      this.#listeners.tell(RUNS, this.#arrival);
    }
    this.#announcer.announce(this.topics);
    this.#listeners.tell(this.topics);
  }
}
