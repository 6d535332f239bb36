import type { Fleet } from "../../core/model/fleets.js";
import type { Settings } from "../../core/model/settings.js";
import type { Work } from "../../core/store/sql/work.js";

/** A run on its way out. All JSON is text, so that it is forwarded as it was written. */
export interface OutgoingRun {
  id: string;
  /** Its name in the other system. It is stored before the first send, and never changes. */
  externalId: string;
  task: string;
  input: string;
  args: string;
  headers: string | null;
  tenant: string;
  schedule: string | null;
  /** Set if the run is an occurrence of the schedule, and was not started by hand. */
  firedBy?: string | null | undefined;
  scheduledFor: number;
  queue: string | null;
  exchange: string | null;
  routingKey: string | null;
  priority: number | null;
  expiresAt: number | null;
  /** In milliseconds. */
  timeLimit: number | null;
  softTimeLimit: number | null;
  /** The message that the run arrived as, if it came through Celery's intake queue. */
  envelope: string | null;
}

/** What is known of one send. */
export type Delivery =
  | { status: "sent" }
  /** Certainly not sent, and worth another try. */
  | { status: "unsent"; problem: string }
  /** Certainly not sent, and another try would end the same way. */
  | { status: "refused"; problem: string }
  /** The broker may have it, and may not. */
  | { status: "unknown"; problem: string };

export const SENT: Delivery = { status: "sent" };

/** Where a run that was handed on can be found. */
export interface SentRun {
  externalId: string;
  queue: string | null;
  priority: number | null;
  tenant?: string;
}

/** A queue of the fleet's that has messages waiting. */
export interface Backlog {
  queue: string;
  waiting: number;
  /** Whether no worker reads the queue. Undefined if it takes another look to tell. */
  isUnread: boolean | undefined;
}

export interface RemoteError {
  name: string;
  message: string;
  stack?: string;
}

/** What the other system says about a run. `at` is by that system's clock. */
export type Report = { externalId: string; at: number | null; worker: string | null } & (
  | { state: "started" | "cancelled" | "expired" }
  | { state: "succeeded"; result: string }
  | { state: "failed"; error: RemoteError }
);

/** A source that keeps its items until they are safely stored. */
export interface Feed<Item> {
  /**
   * Waits up to about a second for items, and passes them to `store`. They are acknowledged when it
   * resolves; if it throws, they come again.
   */
  take(store: (items: Item[]) => Promise<void>): Promise<void>;
  /** Resolves once no later item can be missed. `take` does this too. */
  open(): Promise<void>;
  close(): Promise<void>;
}

/** Another system that executes runs. */
export interface Target {
  readonly name: Fleet;
  /** Whether a send whose outcome is unknown is made again, under the same id. */
  readonly repeatsUncertainSends: boolean;
  /** How long a run with no outcome blocks its schedule's `overlap`, in milliseconds. */
  readonly outcomeTimeout: number;
  /** Outcomes as they happen. */
  readonly reports: Feed<Report> | undefined;
  /** Outcomes on request, for those that no report brought, in batches that fit the byte budget. */
  readonly lookUp: ((runs: SentRun[]) => AsyncIterable<Report[]>) | undefined;
  /** The same reports on these runs, with whatever they lack of the stored outcomes. */
  readonly refine?: (reports: Report[], runs: SentRun[]) => AsyncIterable<Report[]>;
  /** Gets the stored settings regularly, and before each send. Gives whether it changed anything. */
  adopt?(settings: Settings): boolean;
  /** Adds to the runs what must be read from our database, just before they are sent. */
  complete?(runs: OutgoingRun[]): Work<OutgoingRun[]>;
  /** Null stands for the fleet's default queue. Empty queues are left out. */
  findBacklogs(queues: (string | null)[]): Promise<Backlog[]>;
  /** Throws a `MissingPackageError` if a driver is not installed. Opens no connection. */
  load(): Promise<void>;
  /** Throws while the broker cannot take messages. */
  connect(): Promise<void>;
  /** Must give the same id for every send of one run. */
  externalIdOf(run: { id: string; createdAt: number; externalId: string | null }): string;
  /** One delivery for each run, in order. Never throws. */
  send(runs: OutgoingRun[], now: number): Promise<Delivery[]>;
  /** Gives the ids that are dealt with; the others are offered again later. */
  revoke(runs: SentRun[]): Promise<string[]>;
  close(): Promise<void>;
}
