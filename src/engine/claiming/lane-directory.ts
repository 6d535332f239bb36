// The lanes that a node knows of, in the order of their turns: a tenant that has been served goes to
// the back. There are two ways to keep it:
//
// - While lanes are few, each claim scans them all (lane-scanner.ts).
// - When they are too many for a scan, or many are blocked, the directory is crowded. A claim then
//   picks the first open lanes from memory and scans only those, so a blocked lane costs it no
//   database work. New lanes are found by skimming the index, a page at a time. Skimming goes on
//   until it has been all the way round since the last news of runs, and is paced so that it takes a
//   twelfth of the time at most. An idle node may do its skimming in a burst.
import {
  type Lane,
  type LaneName,
  parseLane,
  scanNamedLanes,
  skimLanes,
} from "../../core/store/queries/lanes.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Database } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import { LANES_PER_SCAN, LaneScanner, type PacedScan } from "./lane-scanner.js";
import { type Demand, type KnownLane, type LaneFilter, LaneTurns } from "./lane-turns.js";

/** This many blocked lanes make a directory crowded. Fewer lanes than this in all end that. */
const CROWD = 40;
const LANES_PER_SKIM = 1_000;
/** The pause after a skim, in lengths of that skim. */
const SPACING = 12;
/** How far an idle node may get ahead of that pace. */
const BURST_MS = 2_000;
/** The lanes served last are scanned even when they were empty, so their next run needs no skim. */
const FAMILIAR = 16;

export interface FoundLanes extends PacedScan {
  /** No open lane that the directory knows was left out. */
  whole: boolean;
}

export class LaneDirectory {
  readonly #scanner: LaneScanner;
  /** On an injected clock nothing may depend on real time. */
  readonly #paced: boolean;
  readonly #turns = new LaneTurns();
  readonly #familiar = new Set<string>();
  #crowded = false;
  /** The next skim begins after this lane. */
  #cursor = "";
  #round = 0;
  #skimsSinceNews = 0;
  readonly #skimAt = { busy: 0, idle: 0 };

  constructor(database: Pick<Database, "kind" | "clock">) {
    this.#paced = !database.clock;
    this.#scanner = new LaneScanner(database.kind === "postgres" && this.#paced);
  }

  get crowded(): boolean {
    return this.#crowded;
  }

  /** Whether there may be lanes that it has yet to find. */
  get searching(): boolean {
    return this.#crowded && this.#skimsSinceNews <= this.#turns.size / LANES_PER_SKIM;
  }

  /** Runs may have come, in any lane. */
  noteNews(): void {
    this.#skimsSinceNews = 0;
  }

  /** This node has made runs claimable, which may lie before the heads that it knows. */
  noteMoved(): void {
    this.noteNews();
    this.#scanner.requireFullScan();
  }

  noteBlocked(count: number): void {
    if (count >= CROWD) this.#crowded = true;
  }

  /** These lanes have had their turn. */
  sendBack(lanes: readonly LaneName[]): void {
    for (const { lane } of lanes) {
      this.#turns.sendBack(lane);
      this.#familiar.delete(lane);
      this.#familiar.add(lane);
    }
    for (const lane of this.#familiar) {
      if (this.#familiar.size <= FAMILIAR) break;
      this.#familiar.delete(lane);
    }
  }

  /** Gives lanes in the order of their turns. Unless it is crowded, blocked ones are among them. */
  *find(filter: LaneFilter | undefined, idle: boolean, demand: Demand): Work<FoundLanes> {
    if (!this.#crowded || !filter) return yield* this.#scanAll();
    const pace = idle ? "idle" : "busy";
    if (this.searching && performance.now() >= this.#skimAt[pace]) yield* this.#skim(filter);
    const { page, whole } = this.#turns.first(LANES_PER_SCAN, filter, demand);
    const seen = yield* scanNamedLanes(page.map(({ lane }) => lane));
    const heads = new Map(seen.lanes.map((head) => [head.lane, head]));
    for (const known of page) {
      const head = heads.get(known.lane);
      if (head) this.#note(head);
      else if (!this.#familiar.has(known.lane)) this.#turns.remove(known);
    }
    return {
      ...seen,
      lanes: page.flatMap(({ lane }) => heads.get(lane) ?? []),
      whole,
      partialFor: this.searching ? Math.max(0, this.#skimAt.idle - performance.now()) : Infinity,
    };
  }

  *#scanAll(): Work<FoundLanes> {
    const seen = yield* this.#scanner.scan();
    const heads = new Map(seen.lanes.map((head) => [head.lane, head]));
    for (const head of seen.lanes) this.#note(head);
    this.#turns.keepOnly(({ lane }) => heads.has(lane));
    const whole = heads.size < LANES_PER_SCAN;
    this.#crowded ||= !whole;
    this.#cursor = "";
    this.noteNews();
    const lanes = Array.from(this.#turns.all(), ({ lane }) => heads.get(lane) as Lane);
    return { ...seen, lanes, whole };
  }

  #note(head: Lane): void {
    const known = this.#turns.get(head.lane) ?? this.#turns.add(head);
    known.tenantPaused = head.tenantPaused;
    known.quotas = head.quotas;
    known.seenIn = this.#round;
  }

  *#skim(filter: LaneFilter): Work<void> {
    const began = performance.now();
    const sinceNews = this.#skimsSinceNews;
    const names = yield* skimLanes(this.#cursor, LANES_PER_SKIM);
    const lanes = names.map((name) => this.#turns.get(name) ?? this.#turns.add(parseLane(name)));
    for (const lane of lanes) lane.seenIn = this.#round;
    yield* readTenantsOf(lanes.filter((lane) => filter.takesKind(lane)));
    // News that came meanwhile has set the count back, and must not be overwritten.
    if (this.#skimsSinceNews === sinceNews) this.#skimsSinceNews++;
    this.#cursor = names.length === LANES_PER_SKIM ? (names.at(-1) as string) : "";
    if (this.#cursor === "") this.#endRound();
    if (!this.#paced) return;
    const now = performance.now();
    const pause = (now - began) * SPACING;
    this.#skimAt.busy = now + Math.min(pause, BURST_MS / 4);
    this.#skimAt.idle = Math.min(
      Math.max(this.#skimAt.idle, now - BURST_MS) + pause,
      this.#skimAt.busy,
    );
  }

  #endRound(): void {
    const round = this.#round++;
    this.#turns.keepOnly(({ seenIn, lane }) => seenIn === round || this.#familiar.has(lane));
    if (this.#turns.size < CROWD) this.#crowded = false;
  }
}

/** Nothing else would tell that a tenant has been resumed, or given a higher quota. */
function* readTenantsOf(lanes: readonly KnownLane[]): Work<void> {
  if (lanes.length === 0) return;
  const tenants = yield* readTenantRules([...new Set(lanes.map(({ tenant }) => tenant))]);
  for (const lane of lanes) {
    const tenant = tenants.get(lane.tenant);
    lane.tenantPaused = tenant?.paused ?? null;
    lane.quotas = tenant?.quotas ?? null;
  }
}
