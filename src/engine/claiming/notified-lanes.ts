// On PostgreSQL, the notification of a single enqueue names its lane. A node that has taken all there
// was, and then hears of one new run in a lane that it knows, claims from that lane with no scan.
// Any other notification, or a claim that finds nothing, brings a scan.
//
// This cuts the median time from enqueue to start from 4.5 ms to 3.4 ms (the `pickup` benchmark with
// and without it: three rounds of 300 runs, on two cores).
import { type Lane, laneHash } from "../../core/store/queries/lanes.js";
import type { KnownSettings } from "../../operations/scope/scope.js";

const MOST_LANES = 1_000;

export interface NotifiedLane extends KnownSettings {
  lane: Lane;
  /** When a scan is due in any case, by `performance.now()`. */
  scanAt: number;
}

export class NotifiedLanes {
  /** By their hashes: the lanes that were open and under no limit. Each has its last known head. */
  readonly #lanes = new Map<string, Lane>();
  #known: KnownSettings | undefined;
  #scanAt = 0;
  #heard = 0;
  #hash: string | undefined;

  hear(hash: string | undefined): void {
    this.#heard++;
    this.#hash = hash;
  }

  /** Called as each claim begins. Until `noteEmptied` is called again, it gives nothing more. */
  take(): NotifiedLane | undefined {
    const [heard, scanAt, known] = [this.#heard, this.#scanAt, this.#known];
    [this.#heard, this.#scanAt] = [0, 0];
    const lane = heard === 1 && this.#hash ? this.#lanes.get(this.#hash) : undefined;
    if (!lane || !known || performance.now() >= scanAt) return undefined;
    return { lane, scanAt, revision: known.revision, settings: known.settings };
  }

  /** After a claim that has left nothing in these lanes, or in any other that the node serves. */
  noteEmptied(lanes: readonly Lane[], known: KnownSettings, scanAt: number): void {
    if (known.revision !== this.#known?.revision || this.#lanes.size > MOST_LANES)
      this.#lanes.clear();
    for (const lane of lanes) this.#lanes.set(laneHash(lane), lane);
    [this.#known, this.#scanAt] = [known, scanAt];
  }
}
