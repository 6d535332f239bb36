import type { Delivery, Feed, SentRun } from "../../engine/dispatch/target.js";

/** A Celery message, apart from the broker that carries it. */
export interface Message {
  body: Buffer;
  contentType: string;
  contentEncoding: string;
  /** Each value is JSON text. */
  headers: Map<string, string>;
  /** Under kombu's names, such as `reply_to`. Each value is JSON text. */
  properties: Map<string, string>;
}

export interface Publication {
  id: string;
  message: Message;
  /** Empty for a message that goes straight to the queue named by `routingKey`. */
  exchange: string;
  routingKey: string;
  priority: number | null;
  /** For how many milliseconds the broker need keep it. */
  timeToLive: number | null;
}

/** Something taken from the intake queue. */
export interface IntakeMessage {
  /** Undefined if it is not even a message. */
  message: Message | undefined;
  /** What the broker held. Another delivery of the same message has the same bytes. */
  raw: Buffer;
  /** False if the broker knows that nobody was given it before. */
  mayBeRepeat: boolean;
}

/** One kind of broker, spoken to as kombu does. */
export interface Transport {
  load(): Promise<unknown>;
  connect(): Promise<void>;
  /** One delivery for each publication, in order. Never throws. */
  publish(publications: Publication[]): Promise<Delivery[]>;
  /** Sends a remote control command, and tells whether any worker was listening. */
  broadcast(message: Message): Promise<boolean>;
  /** Takes waiting messages back out of their queues where it can, and gives their ids. */
  withdraw(runs: (SentRun & { queue: string })[]): Promise<string[]>;
  /** The bodies of the workers' task events. */
  events(): Feed<Buffer>;
  intake(queue: string): Feed<IntakeMessage>;
  close(): Promise<void>;
}
