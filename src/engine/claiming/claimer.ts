// Takes pending runs for this node: for its worker, or to hand to a fleet. Pending runs are indexed
// by lane (tenant, task and queue), and a claim goes through these steps:
//
// 1. Scan (lane-scanner.ts). One statement reads the first run of each lane, the settings' revision,
//    and when the next run falls due or expires. If that time has passed, those runs are moved on
//    and the scan is repeated.
// 2. Choose. Lanes that this node does not serve, or that are paused, are left out. Without lanes,
//    every claim would read through a backlog that it may not take.
// 3. Limit (throttle.ts). If a lane is under a concurrency or rate limit, the claim takes a lock and
//    counts what has started. Without the lock, two nodes could both use the last place.
// 4. Share (fair-share.ts). The free slots are split evenly between tenants. A cursor remembers the
//    last tenant served, so that the next claim begins after it.
// 5. Take (`claimRuns`). One statement gives the runs to this node and counts an attempt. It skips
//    locked rows, and takes nothing if this node's lease has lapsed.
//
// The claim then says how long to wait before the next, and whether it left anything. A node that
// left nothing, and then hears of one new run, goes straight to step 5 (notified-lanes.ts).
import type { RunRecord } from "../../core/model/run.js";
import type { Settings } from "../../core/model/settings.js";
import type { WorkLimit } from "../../core/model/work-limit.js";
import {
  claimFromNotifiedLane,
  claimRuns,
  walkIndexesInOrder,
} from "../../core/store/queries/claim.js";
import { type Lane, pastTenant } from "../../core/store/queries/lanes.js";
import type { Columns } from "../../core/store/sql/columns.js";
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import { passDeadlines, soonest } from "../../operations/runs/due.js";
import type { KnownSettings } from "../../operations/scope/scope.js";
import type { Node } from "../node/node.js";
import { compareIds, type FairShares, roomIn, shareFairly } from "./fair-share.js";
import { LANES_PER_SCAN, LaneScanner } from "./lane-scanner.js";
import { type NotifiedLane, NotifiedLanes } from "./notified-lanes.js";
import { limitsOn, Throttle } from "./throttle.js";

/** The first pause after finding that another node has the runs locked. */
const CONTENDED_RETRY_MS = 10;

/** A claim that takes longer than this may have had a bad plan. */
const slowMs = (runs: number) => 25 + runs / 50;
const STEERED_MS = 10_000;

type Claimable = Pick<RunRecord, "id" | "tenant" | "task" | "queue" | "priority">;

export interface ClaimerOptions<Row> {
  target: RunRecord["target"];
  columns: Columns<Row>;
  serves(task: string, queue: string, settings: Settings): boolean;
  /** Whether runs of this task may be taken before there is a free slot for them. */
  isQuick?(task: string): boolean;
}

export interface Claim<Row> {
  /** Highest priority first, then oldest. */
  runs: Row[];
  /** Milliseconds until it is worth asking again, unless a notification comes first. */
  wait: number;
  /** It has taken all that there is, so a slot that comes free is no reason to ask again. */
  emptied: boolean;
  settings: Settings;
}

type Taken<Row> = Omit<Claim<Row>, "settings"> & Pick<FairShares, "stoppedAt">;

export class Claimer<Row extends Claimable> {
  readonly #node: Node;
  readonly #options: ClaimerOptions<Row>;
  readonly #scanner: LaneScanner;
  readonly #notified = new NotifiedLanes();
  /** The next scan begins after this lane. */
  #cursor = "";
  #contention = 0;
  /** Behind a pooler, steering the planner takes round trips, so it is done only after a slow claim. */
  #steeredUntil = 0;

  constructor(node: Node, options: ClaimerOptions<Row>) {
    this.#node = node;
    this.#options = options;
    this.#scanner = new LaneScanner(node.database.kind === "postgres" && !node.database.clock);
  }

  /** Takes note of a notification of runs. If this is never called, every claim begins with a scan. */
  hear(laneHash: string | undefined): void {
    this.#notified.hear(laneHash);
  }

  /** Takes up to `free` runs, and `ahead` more where all that waits is quick and under no limit. */
  async claim(free: number, ahead = 0): Promise<Claim<Row>> {
    const began = performance.now();
    let taken = 0;
    try {
      const notified = this.#notified.take();
      const claim =
        (notified && (await this.#claimFromNotifiedLane(notified))) ??
        (await this.#claim(free, ahead));
      taken = claim.runs.length;
      return claim;
    } finally {
      const now = performance.now();
      if (!this.#node.database.byIndex.assured && now - began > slowMs(taken))
        this.#steeredUntil = now + STEERED_MS;
    }
  }

  #run<T>(mode: keyof Executor, work: () => Work<T>): Promise<T> {
    const { byIndex } = this.#node.database;
    if (performance.now() >= this.#steeredUntil) return byIndex[mode](work);
    return byIndex.write(function* () {
      yield* walkIndexesInOrder();
      return yield* work();
    });
  }

  async #claimFromNotifiedLane(notified: NotifiedLane): Promise<Claim<Row> | undefined> {
    const { lane, revision, settings, scanAt } = notified;
    const runs = await this.#run("writeOnce", () =>
      claimFromNotifiedLane(lane, revision, this.#claimant),
    );
    const [run] = runs;
    if (!run) return undefined;
    this.#notified.noteEmptied([{ ...lane, id: run.id, priority: run.priority }], notified, scanAt);
    return { runs, wait: scanAt - performance.now(), emptied: true, settings };
  }

  async #claim(free: number, ahead: number): Promise<Claim<Row>> {
    const start = this.#cursor;
    let [wait, emptied] = [Infinity, true];
    for (let wrapped = start === ""; ; ) {
      const { lanes, revision, settings, untilDeadline, partialFor } = await this.#scan();
      const open = lanes.filter((lane) => this.#isOpen(lane, settings));
      const taken = await this.#take(open, settings, free, ahead);
      wait = Math.min(wait, untilDeadline, partialFor, taken.wait);
      emptied &&= taken.emptied;
      const nextPage = lanes.length === LANES_PER_SCAN ? (lanes.at(-1) as Lane).lane : "";
      if (taken.runs.length > 0) {
        this.#cursor = taken.stoppedAt === undefined ? nextPage : pastTenant(taken.stoppedAt);
        this.#contention = 0;
        const runs = taken.runs.sort((a, b) => b.priority - a.priority || compareIds(a.id, b.id));
        emptied &&= start === "" && this.#cursor === "";
        if (emptied) this.#noteEmptied(open, { revision, settings }, wait);
        return { runs, wait: emptied ? wait : 0, emptied, settings };
      }
      this.#cursor = nextPage;
      if (nextPage === "" && wrapped) {
        if (emptied) this.#noteEmptied([], { revision, settings }, wait);
        return { runs: [], wait, emptied, settings };
      }
      wrapped ||= nextPage === "";
    }
  }

  #noteEmptied(emptied: Lane[], known: KnownSettings, wait: number): void {
    const scanAt = performance.now() + Math.min(wait, this.#node.timers.maxInterval);
    this.#notified.noteEmptied(emptied, known, scanAt);
  }

  async #scan() {
    const { scope } = this.#node;
    const [scanner, cursor] = [this.#scanner, this.#cursor];
    const scan = () =>
      this.#run("read", function* () {
        const found = yield* scanner.scan(cursor);
        return { ...found, settings: yield* scope.settingsAt(found.revision) };
      });
    let seen = await scan();
    if (soonest(seen.deadlines) > seen.now) {
      return { ...seen, untilDeadline: soonest(seen.deadlines) - seen.now };
    }
    const { deadlines, now, settings } = seen;
    const moved = await this.#run("write", () =>
      passDeadlines({ ...scope.viewpoint, now, settings }, deadlines),
    );
    scanner.requireFullScan();
    seen = await scan();
    const untilDeadline = soonest(seen.deadlines) - seen.now;
    return {
      ...seen,
      untilDeadline: untilDeadline > 0 || moved > 0 ? untilDeadline : this.#contended(),
    };
  }

  #isOpen({ task, queue, tenantPaused }: Lane, settings: Settings): boolean {
    if (tenantPaused !== false || !this.#options.serves(task, queue, settings)) return false;
    return !settings.limit("task", task).paused && !settings.limit("queue", queue).paused;
  }

  async #take(lanes: Lane[], settings: Settings, free: number, ahead: number): Promise<Taken<Row>> {
    if (lanes.length === 0)
      return { runs: [], wait: Infinity, emptied: true, stoppedAt: undefined };
    const limits = limitsOn(lanes, settings);
    if (limits.size > 0) return this.#run("write", () => this.#takeUnder(limits, lanes, free));
    const quick = ahead > 0 && lanes.every(({ task }) => this.#options.isQuick?.(task));
    const { shares, stoppedAt } = shareFairly(lanes, quick ? free + ahead : free, new Map());
    if (shares.length === 0) return { runs: [], wait: Infinity, emptied: false, stoppedAt };
    const runs = await this.#run("writeOnce", () => claimRuns(shares, this.#claimant));
    const emptied =
      shares.length === lanes.length &&
      shares.every(({ floor, count }) => floor === 0 && runs.length < count);
    return { runs, wait: runs.length > 0 ? Infinity : this.#contended(), emptied, stoppedAt };
  }

  *#takeUnder(limits: Map<string, WorkLimit>, lanes: Lane[], free: number): Work<Taken<Row>> {
    const throttle = yield* Throttle.take(limits);
    const open = lanes.filter((lane) => roomIn(lane, throttle.allowances) > 0);
    const { shares, stoppedAt } = shareFairly(open, free, throttle.allowances);
    const runs = shares.length > 0 ? yield* claimRuns(shares, this.#claimant) : [];
    yield* throttle.record(runs);
    return { runs, wait: throttle.waitFor(lanes), emptied: false, stoppedAt };
  }

  get #claimant() {
    return { node: this.#node.id, target: this.#options.target, columns: this.#options.columns };
  }

  /** The pause before trying again. It grows while someone's open transaction keeps a run locked. */
  #contended(): number {
    return Math.min(CONTENDED_RETRY_MS * ++this.#contention, 500);
  }
}
