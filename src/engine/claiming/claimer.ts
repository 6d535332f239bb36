// Takes pending runs for this node: for its worker, or to hand to a fleet. Pending runs are indexed
// by lane (tenant, task and queue), and a claim goes through these steps:
//
// 1. Scan (lane-directory.ts). One statement reads the first run of each lane, the settings'
//    revision, and when the next run falls due or expires. If that time has passed, those runs are
//    moved on and the scan is repeated.
// 2. Choose. Lanes that this node does not serve, that are paused, or whose limit was full just now
//    (full-limits.ts) are left out. Where they are many, they are left out of the scan too.
// 3. Limit (throttle.ts, value-limits.ts). If a lane is under a limit, the claim takes a lock and
//    counts what has started. Without the lock, two nodes could both use the last place.
// 4. Share (fair-share.ts). Each free slot goes to the tenant that holds the fewest.
// 5. Take (`claimRuns`). One statement gives the runs to this node and counts an attempt. It skips
//    locked rows, stops at a budget of bytes, and takes nothing if this node's lease has lapsed.
//
// taker.ts does steps 3 to 5. The claim then says how long to wait before the next, and whether it
// left anything. A node that left nothing, and then hears of one new run, goes straight to step 5
// (notified-lanes.ts).
import type { RunRecord } from "../../core/model/run.js";
import type { Settings } from "../../core/model/settings.js";
import {
  type Claimant,
  claimFromNotifiedLane,
  walkIndexesInOrder,
} from "../../core/store/queries/claim.js";
import type { Lane } from "../../core/store/queries/lanes.js";
import type { Columns } from "../../core/store/sql/columns.js";
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import { passDeadlines, soonest } from "../../operations/runs/due.js";
import type { KnownSettings } from "../../operations/scope/scope.js";
import type { Node } from "../node/node.js";
import { FullLimits } from "./full-limits.js";
import { type FoundLanes, LaneDirectory } from "./lane-directory.js";
import type { Demand, LaneFilter } from "./lane-turns.js";
import { LineSweeper } from "./line-sweeper.js";
import { type NotifiedLane, NotifiedLanes } from "./notified-lanes.js";
import { type Appetite, type Claimable, Taker } from "./taker.js";
import { sharingValues } from "./value-rules.js";

/** The first pause after finding that another node has the runs locked. */
const CONTENDED_RETRY_MS = 10;

/** A claim that takes longer than this may have had a bad plan. */
const slowMs = (runs: number) => 25 + runs / 50;
const STEERED_MS = 10_000;

export interface ClaimerOptions<Row> {
  target: RunRecord["target"];
  columns: Columns<Row>;
  serves(task: string, queue: string, settings: Settings): boolean;
}

interface Claim<Row> {
  /** In the order in which to start them: within a tenant, highest priority first, then oldest. */
  runs: Row[];
  /** Milliseconds until it is worth asking again, unless a notification comes first. */
  wait: number;
  /** It has taken all that there is, so a slot that comes free is no reason to ask again. */
  emptied: boolean;
  settings: Settings;
}

export class Claimer<Row extends Claimable> {
  readonly #node: Node;
  readonly #serves: ClaimerOptions<Row>["serves"];
  readonly #claimant: Claimant<Row>;
  readonly #directory: LaneDirectory;
  readonly #full: FullLimits;
  readonly #sweeper: LineSweeper;
  readonly #taker: Taker<Row>;
  readonly #notified = new NotifiedLanes();
  /** As of the last scan. */
  #known: KnownSettings | undefined;
  /** The last claim took nothing. */
  #idle = true;
  /** When to look for new lanes though none was heard of. */
  #searchAt = 0;
  #hears = false;
  #contention = 0;
  /** Behind a pooler, steering the planner takes round trips, so it is done only after a slow claim. */
  #steeredUntil = 0;

  constructor(node: Node, { target, columns, serves }: ClaimerOptions<Row>) {
    const { database } = node;
    const run = this.#run.bind(this);
    this.#node = node;
    this.#serves = serves;
    this.#claimant = { node: node.id, target, columns };
    this.#directory = new LaneDirectory(database);
    this.#full = new FullLimits(database.clock);
    this.#sweeper = new LineSweeper({ run, serves, paced: !database.clock });
    this.#taker = new Taker(this.#claimant, run);
  }

  /** Takes note of a notification of runs. If this is never called, every claim looks for new ones. */
  hear(laneHash: string | undefined): void {
    this.#hears = true;
    this.#notified.hear(laneHash);
    this.#directory.noteNews();
  }

  /** Takes note of runs of this node whose outcomes have been recorded. */
  noteEnded(runs: Iterable<Claimable>): void {
    this.#full.noteEnded(runs);
  }

  async claim(free: number, appetite: Appetite = {}): Promise<Claim<Row>> {
    const began = performance.now();
    let taken = 0;
    try {
      const notified = this.#notified.take();
      const claim =
        (notified && (await this.#claimFromNotifiedLane(notified))) ??
        (await this.#claim(free, appetite));
      taken = claim.runs.length;
      return claim;
    } finally {
      const now = performance.now();
      this.#idle = taken === 0;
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

  async #claim(free: number, appetite: Appetite): Promise<Claim<Row>> {
    this.#searchIfDue();
    const { ahead = 0, heldBy = () => 0 } = appetite;
    const seen = await this.#scanAfterDeadlines({ runs: free + ahead, heldBy });
    const { settings } = seen;
    const open = this.#choose(seen.lanes, settings);
    const { runs, ...taken } = await this.#take(open, settings, free, appetite);
    const served = new Set(runs.map(({ tenant }) => tenant));
    // A page that gave nothing goes back as well, so that the lanes behind it get their turn.
    this.#directory.sendBack(
      open.filter(({ tenant }) => served.has(tenant) || (served.size === 0 && !seen.whole)),
    );
    const untilMore = seen.whole || taken.wait < Infinity ? taken.wait : 0;
    const wait = Math.min(seen.wait, seen.partialFor, this.#full.wait, untilMore);
    const emptied = taken.emptied && seen.whole && this.#full.wait === Infinity;
    if (emptied) {
      const scanAt = performance.now() + Math.min(wait, this.#node.timers.maxInterval);
      this.#notified.noteEmptied(open, seen, scanAt);
    }
    return { runs, wait: runs.length > 0 && !emptied ? 0 : wait, emptied, settings };
  }

  /** Notifications can be lost, and a claimer that is driven by hand gets none. */
  #searchIfDue(): void {
    const now = performance.now();
    if (this.#directory.searching && this.#idle) return;
    if (this.#hears && now < this.#searchAt) return;
    this.#directory.noteNews();
    this.#searchAt = now + this.#node.timers.maxInterval;
  }

  #scan(demand: Demand): Promise<FoundLanes & KnownSettings> {
    return this.#run("read", () => this.#findLanes(demand));
  }

  *#findLanes(demand: Demand): Work<FoundLanes & KnownSettings> {
    for (;;) {
      const [known, crowded] = [this.#known, this.#directory.crowded];
      this.#full.refresh(known?.revision);
      const filter = known && this.#filter(known.settings, this.#full);
      const found = yield* this.#directory.find(filter, this.#idle, demand);
      const settings = yield* this.#node.scope.settingsAt(found.revision);
      this.#known = { revision: found.revision, settings };
      if (found.revision === known?.revision) return { ...found, settings };
      this.#full.refresh(found.revision);
      // A crowded directory chose its lanes by settings that have changed since.
      if (!crowded) return { ...found, settings };
    }
  }

  async #scanAfterDeadlines(demand: Demand) {
    let seen = await this.#scan(demand);
    const { deadlines, now, settings } = seen;
    const due = soonest(deadlines) <= now;
    let moved = await this.#sweeper.sweep(seen);
    if (due) {
      const context = { ...this.#node.scope.viewpoint, now, settings };
      moved += await this.#run("write", () => passDeadlines(context, deadlines));
    }
    if (due || moved > 0) {
      this.#directory.noteMoved();
      // More lanes wait than one claim can serve, so those of the moved runs can wait their turn.
      if (!seen.whole && seen.lanes.length > 0 && moved > 0) return { ...seen, wait: 0 };
      seen = await this.#scan(demand);
    }
    const wait = Math.min(soonest(seen.deadlines) - seen.now, this.#sweeper.waitAfter(seen));
    // What has been moved on may have left a line without its front, which the next claim finds.
    if (moved > 0) return { ...seen, wait: seen.asideUntil === null ? wait : 0 };
    return { ...seen, wait: wait > 0 ? wait : this.#contended() };
  }

  #filter(settings: Settings, full?: FullLimits): LaneFilter {
    return {
      takesKind: (kind) =>
        !full?.holdsTaskOrQueue(kind) &&
        !settings.limit("task", kind.task).paused &&
        !settings.limit("queue", kind.queue).paused &&
        this.#serves(kind.task, kind.queue, settings),
      takesLane: (lane) => lane.tenantPaused === false && !full?.holdsTenantOrLane(lane),
    };
  }

  #choose(lanes: Lane[], settings: Settings): Lane[] {
    const through = ({ takesKind, takesLane }: LaneFilter) =>
      lanes.filter((lane) => takesLane(lane) && takesKind(lane));
    let open = through(this.#filter(settings, this.#full));
    if (open.length < lanes.length) {
      // A value's earlier run may be in a lane that was full, so such lanes are walked together.
      this.#full.reopen(sharingValues(lanes, open, settings));
      open = through(this.#filter(settings, this.#full));
    }
    this.#directory.noteBlocked(lanes.length - open.length);
    if (open.length > 0 || this.#directory.crowded) return open;
    // With nothing else to do, it costs no other run anything to try the full limits again.
    return through(this.#filter(settings));
  }

  /** Lanes whose runs are all locked, or all suspects, leave their shares to the others. */
  async #take(lanes: Lane[], settings: Settings, free: number, appetite: Appetite) {
    let [left, passedOver] = [lanes, false];
    while (left.length > 0) {
      const taken = await this.#taker.take(left, settings, free, appetite);
      const { runs, tried, unfinished } = taken;
      this.#full.add(taken.full);
      if (runs.length > 0) this.#contention = 0;
      if (runs.length > 0 || unfinished)
        return { runs, emptied: taken.emptied && !passedOver, wait: unfinished ? 0 : Infinity };
      if (tried.size === 0) break;
      [left, passedOver] = [left.filter(({ lane }) => !tried.has(lane)), true];
    }
    return {
      runs: [],
      emptied: lanes.length === 0,
      wait: passedOver ? this.#contended() : Infinity,
    };
  }

  /** The pause before trying again. It grows while someone's open transaction keeps a run locked. */
  #contended(): number {
    return Math.min(CONTENDED_RETRY_MS * ++this.#contention, 500);
  }
}
