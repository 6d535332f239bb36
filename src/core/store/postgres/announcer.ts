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
  /** With the mark of a lane, while one arrival is all there is to tell. */
  readonly #waiting = new Map<Topic, string | undefined>();
  #sending: Promise<void> | undefined;

  constructor(send: (text: string) => Promise<unknown>) {
    this.#send = send;
  }

  announce(topics: Iterable<Topic>, laneMark?: string): void {
    for (const topic of topics)
      this.#waiting.set(topic, this.#waiting.has(topic) ? undefined : laneMark);
    if (this.#waiting.size > 0) this.#sending ??= this.#sendAll();
  }

  /** While it is not, announcements pile up and go together. */
  get idle(): boolean {
    return this.#sending === undefined;
  }

  /** When idle: has an arrival sent by the caller's means, and keeps other announcements behind it. */
  announceBy(send: (text: string) => Promise<unknown>, laneMark: string): void {
    const sendRest = () => this.#sendAll();
    this.#sending = send(notification("runs", this.sender, laneMark)).then(sendRest, sendRest);
  }

  async flush(): Promise<void> {
    await this.#sending;
  }

  async #sendAll(): Promise<void> {
    while (this.#waiting.size > 0) {
      const texts = [...this.#waiting].map(([topic, mark]) =>
        notification(topic, this.sender, mark),
      );
      this.#waiting.clear();
      await this.#send(texts.join("; ")).catch(() => this.#waiting.clear());
    }
    this.#sending = undefined;
  }
}
