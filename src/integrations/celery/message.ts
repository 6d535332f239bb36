import type { QueueDeclaration } from "../../core/model/celery-app.js";
import type { Backlog, Delivery, Feed, SentRun } from "../../engine/dispatch/target.js";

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

export interface Destination {
  /** Empty for a message that goes straight to the queue named by `routingKey`. */
  exchange: string;
  routingKey: string;
  /** The queue that the imported app would declare before it sent there. */
  declared?: QueueDeclaration | undefined;
  /** The app's queues on the exchange. They are declared only if the broker lacks the exchange. */
  bound?: QueueDeclaration[];
  /** Whether the exchange gives each worker a copy. */
  isFanout?: boolean;
}

export interface Publication extends Destination {
  id: string;
  message: Message;
  priority: number | null;
  /** For how many milliseconds the broker need keep it. */
  timeToLive: number | null;
}

/** Something taken from the intake queue. */
export interface IntakeMessage {
  /** Undefined if it is not even a message. */
  message: Message | undefined;
  /** What the broker held. */
  raw: Buffer;
  /** What every delivery of the message has in common, where that may be less than `raw`. */
  identity?: Buffer;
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
  /** The bodies of the remote control commands that Python broadcasts. */
  commands(): Feed<Buffer>;
  findBacklogs(queues: string[]): Promise<Backlog[]>;
  intake(queue: string): Feed<IntakeMessage>;
  close(): Promise<void>;
}

/** The `expires` of a message that is sent only to be discarded. No worker's clock is before it. */
export const LONG_EXPIRED = Date.UTC(2000, 0, 1);
