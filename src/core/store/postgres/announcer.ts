import { randomBytes } from "node:crypto";
import type { Topic } from "../sql/work.js";
import { notification } from "./notifications.js";

/**
 * Tells other nodes what has been committed, without keeping the caller waiting. A NOTIFY inside
 * the transaction would hold a server-wide lock through its fsync, and make commits take turns.
 */
export class Announcer {
  /** By this a process knows its own notifications, which it has acted on already. */
  readonly sender = randomBytes(6).toString("hex");
  readonly #send: (text: string) => Promise<unknown>;
  /** Topics to announce. One keeps its lane's hash only while it is about a single run. */
  readonly #waiting = new Map<Topic, string | undefined>();
  #sending: Promise<void> | undefined;

  constructor(send: (text: string) => Promise<unknown>) {
    this.#send = send;
  }

  announce(topics: Iterable<Topic>, laneHash?: string): void {
    for (const topic of topics)
      this.#waiting.set(topic, this.#waiting.has(topic) ? undefined : laneHash);
    if (this.#waiting.size > 0) this.#sending ??= this.#sendAll();
  }

  /** While a notification is being sent, later ones collect and then go together. */
  get idle(): boolean {
    return this.#sending === undefined;
  }

  /** Only when idle. Announces a lane through `send`, and makes other announcements wait for it. */
  announceBy(send: (text: string) => Promise<unknown>, laneHash: string): void {
    const sendRest = () => this.#sendAll();
    this.#sending = send(notification("runs", this.sender, laneHash)).then(sendRest, sendRest);
  }

  async flush(): Promise<void> {
    await this.#sending;
  }

  async #sendAll(): Promise<void> {
    while (this.#waiting.size > 0) {
      const texts = [...this.#waiting].map(([topic, laneHash]) =>
        notification(topic, this.sender, laneHash),
      );
      this.#waiting.clear();
      await this.#send(texts.join("; ")).catch(() => this.#waiting.clear());
    }
    this.#sending = undefined;
  }
}
