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
  #laneHash: string | undefined;
  /** How far the notification of that lane has come. */
  #stage: "expected" | "written" | "announced" | undefined;

  constructor(announcer: Announcer, listeners: Listeners) {
    this.#announcer = announcer;
    this.#listeners = listeners;
  }

  readonly expectLane = (laneHash: string): void => {
    [this.#laneHash, this.#stage] = [laneHash, "expected"];
  };

  /**
   * Called after sending a statement that commits by itself. It sends the lane's notification right
   * behind, without waiting for the answer: the server takes the two in order.
   */
  follow(connection: Connection, timeout: number): void {
    if (this.#stage !== "expected") return;
    this.#stage = connection.traits.session && this.#announcer.idle ? "announced" : "written";
    if (this.#stage === "announced")
      this.#announcer.announceBy(
        (text) => connection.trail(text, timeout),
        this.#laneHash as string,
      );
  }

  publish(): void {
    if (this.#laneHash !== undefined) {
      if (this.#stage !== "announced") this.#announcer.announce(RUNS, this.#laneHash);
      this.#listeners.tell(RUNS, this.#laneHash);
    }
    this.#announcer.announce(this.topics);
    this.#listeners.tell(this.topics);
  }
}
