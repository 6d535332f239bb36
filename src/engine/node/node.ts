import type { Logger } from "../../core/model/logger.js";
import type { EngineDatabase } from "../../core/store/sql/database.js";
import type { Scope } from "../../operations/scope/scope.js";
import type { Events } from "./events.js";
import type { Outages } from "./outages.js";
import type { RecentSuccesses } from "./recent-successes.js";
import type { NodeTally } from "./tally.js";

/** In milliseconds. */
export interface Timers {
  /** The longest that a loop sleeps without looking at the database. */
  maxInterval: number;
  /** How long a node may go unheard before its runs are rescued. */
  lease: number;
  /** How long this node must have been up to take a lapsed lease for a death. Default: a lease. */
  grace?: number;
  /** For a node that is called now and then: how long a pause between calls is no outage. */
  betweenCalls?: number;
  /** For such a node: the `performance.now()` at which it stops waiting for a URL to answer. */
  answersUntil?: number;
  /** How long a stop waits for runs under way. */
  drain: number;
}

/** What the loops of one process share. */
export interface Node {
  id: string;
  database: EngineDatabase;
  /** The operator's view, with Tidebeat itself as the actor. */
  scope: Scope;
  /** The same view on the connections that the app's own calls use, for work that may wait for locks. */
  patientScope: Scope;
  logger: Logger;
  events: Events;
  outages: Outages;
  successes: RecentSuccesses;
  tally: NodeTally;
  timers: Timers;
}

/** Something that a node starts and stops. */
export interface Part {
  start(): void | Promise<void>;
  stop(): Promise<void>;
}
