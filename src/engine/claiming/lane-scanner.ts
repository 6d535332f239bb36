// Finds the lanes that have pending runs. While someone holds an old snapshot, PostgreSQL cannot drop
// the index entries of finished runs, and a full scan wades through all of them. Once full scans are
// slow they are spaced out, and in between each known lane is followed from its last head.
import {
  followLanes,
  type Lane,
  type LaneScan,
  scanLanes,
} from "../../core/store/queries/lanes.js";
import { readMoment } from "../../core/store/queries/settings.js";
import type { Work } from "../../core/store/sql/work.js";

export const LANES_PER_SCAN = 200;

const SLOW_MS = 20;
/** The pause after a slow scan, in lengths of that scan. A new lane may wait for this long. */
const SPACING = 4;
const LONGEST_SPACING_MS = 3_000;

export interface PacedScan extends LaneScan {
  /** Milliseconds until the next full scan, if this one only followed known lanes. */
  partialFor: number;
}

export class LaneScanner {
  readonly #paced: boolean;
  /** The lanes seen most recently are last. */
  readonly #heads = new Map<string, Lane>();
  #lastTook = 0;
  #fullScanAt = 0;

  constructor(paced: boolean) {
    this.#paced = paced;
  }

  *scan(): Work<PacedScan> {
    const began = performance.now();
    if (began < this.#fullScanAt) {
      const lanes = this.#remember(yield* followLanes([...this.#heads.values()]));
      const deadlines = { dueAt: null, expiresAt: null };
      return {
        ...(yield* readMoment()),
        lanes,
        deadlines,
        asideUntil: null,
        partialFor: this.#fullScanAt - began,
      };
    }
    const seen = yield* scanLanes(LANES_PER_SCAN);
    const { lanes } = seen;
    if (this.#paced) {
      this.#remember(lanes);
      this.#space(performance.now() - began, lanes.length < LANES_PER_SCAN);
    }
    return { ...seen, partialFor: Infinity };
  }

  /** For when runs have been made claimable that may lie behind the heads. */
  requireFullScan(): void {
    this.#fullScanAt = 0;
  }

  #space(took: number, sawAll: boolean): void {
    // One slow scan may only mean that the event loop was busy.
    const cost = Math.min(took, this.#lastTook);
    this.#lastTook = took;
    if (cost < SLOW_MS || !sawAll) return;
    this.#fullScanAt = performance.now() + Math.min(cost * SPACING, LONGEST_SPACING_MS);
  }

  #remember(lanes: Lane[]): Lane[] {
    for (const lane of lanes) {
      this.#heads.delete(lane.lane);
      this.#heads.set(lane.lane, lane);
    }
    for (const name of this.#heads.keys()) {
      if (this.#heads.size < LANES_PER_SCAN) break;
      this.#heads.delete(name);
    }
    return lanes;
  }
}
