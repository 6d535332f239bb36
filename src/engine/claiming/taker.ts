// Takes runs from open lanes: finds what their limits allow, shares the slots out, and claims.
import { LIMITS } from "../../core/model/limits.js";
import type { RunRecord } from "../../core/model/run.js";
import type { Settings } from "../../core/model/settings.js";
import type { Allowance } from "../../core/model/work-limit.js";
import {
  type Claimant,
  claimLockedRuns,
  claimRuns,
  type Share,
} from "../../core/store/queries/claim.js";
import type { Lane } from "../../core/store/queries/lanes.js";
import { writeRateWindows } from "../../core/store/queries/rate-windows.js";
import { readMoment } from "../../core/store/queries/settings.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import {
  byUrgency,
  LIMITED,
  limitKey,
  type Rooms,
  roomIn,
  type SlotSupply,
  shareFairly,
} from "./fair-share.js";
import type { FullLimit } from "./full-limits.js";
import { limitsOn, Throttle } from "./throttle.js";
import { ValueLimits } from "./value-limits.js";
import { valueRulesOf } from "./value-rules.js";

export type Claimable = Pick<RunRecord, "id" | "tenant" | "task" | "queue" | "priority">;

/** What a worker has in hand, which decides what it can take. A fleet's dispatcher gives none of it. */
export interface Appetite {
  /** How many runs it would take beyond its free slots, of tenants whose waiting runs are all quick. */
  ahead?: number;
  isQuick?(task: string): boolean;
  /** How many slots a tenant holds. */
  heldBy?(tenant: string): number;
  /** The claim ends with the run that spends this budget. */
  bytes?: number;
  /** A run of this task that has lost its node this often is a suspect, and is claimed by itself. */
  apartFrom?(task: string): number;
  acceptsSuspect?: boolean;
}

export interface Taken<Row> {
  /** In the order in which to start them. */
  runs: Row[];
  /** The lanes that were given a share. */
  tried: Set<string>;
  /** Nothing is left in any of the lanes. */
  emptied: boolean;
  full: FullLimit[];
  /** Asking again at once would get further, even if this has taken nothing. */
  unfinished: boolean;
}

interface Order {
  settings: Settings;
  slots: SlotSupply;
  appetite: Appetite;
}

const NEVER = 2 ** 31 - 1;
/** A character takes up to this many bytes. */
const WIDEST = 3;

export class Taker<Row extends Claimable> {
  readonly #claimant: Claimant<Row>;
  readonly #run: <T>(mode: keyof Executor, work: () => Work<T>) => Promise<T>;
  readonly #values = new ValueLimits();

  constructor(
    claimant: Claimant<Row>,
    run: <T>(mode: keyof Executor, work: () => Work<T>) => Promise<T>,
  ) {
    this.#claimant = claimant;
    this.#run = run;
  }

  async take(
    lanes: Lane[],
    settings: Settings,
    free: number,
    appetite: Appetite,
  ): Promise<Taken<Row>> {
    const limits = limitsOn(lanes, settings);
    const byValue = new Set(lanes.filter((lane) => valueRulesOf(lane, settings).length > 0));
    const quick = quickTenants(lanes, limits, settings, appetite);
    const { heldBy = () => 0, ahead = 0 } = appetite;
    const slots = { free, heldBy, quick, ahead: quick.size > 0 ? ahead : 0 };
    const order = { settings, slots, appetite };
    const taken =
      limits.size + byValue.size > 0
        ? await this.#run("write", () => this.#takeLimited(lanes, limits, byValue, order))
        : await this.#run("writeOnce", () => this.#takeFreely(lanes, order));
    // Runs that were claimed for a free slot must not wait behind those that were claimed ahead.
    const waits = ({ tenant }: Row) => Number(quick.has(tenant));
    taken.runs.sort((a, b) => (a.tenant === b.tenant ? 0 : waits(a) - waits(b)) || byUrgency(a, b));
    return taken;
  }

  *#takeFreely(lanes: Lane[], order: Order): Work<Taken<Row>> {
    const { bytes = LIMITS.batchBytes } = order.appetite;
    const shares = sharesOf(lanes, order, new Map());
    const runs = yield* claimRuns(shares, this.#claimant, bytes);
    const emptied =
      shares.length === lanes.length &&
      shares.every(({ floor, count }) => floor === 0 && runs.length < count) &&
      !lanes.some((lane) => isSuspect(lane, lane, order.appetite)) &&
      runs.reduce((sum, run) => sum + lengthOf(run), 0) * WIDEST < bytes;
    const tried = new Set(shares.map(({ lane }) => lane));
    return { runs, tried, emptied, full: [], unfinished: false };
  }

  *#takeLimited(
    lanes: Lane[],
    limits: Map<string, Allowance>,
    byValue: Set<Lane>,
    order: Order,
  ): Work<Taken<Row>> {
    const { settings, slots, appetite } = order;
    const { bytes = LIMITS.batchBytes } = appetite;
    const throttle = yield* Throttle.take(limits);
    const { rooms, now } = throttle;
    const walked = lanes.filter((lane) => byValue.has(lane) && roomIn(lane, rooms) > 0);
    const values = yield* this.#values.open({
      ...{ lanes: walked, settings, now, count: slots.free + slots.ahead },
      mayTake: (run, lane) => !isSuspect(run, lane, appetite) || appetite.acceptsSuspect === true,
    });
    for (const lane of walked)
      rooms.set(limitKey("lane", lane), values.startable.get(lane.lane)?.length ?? 0);
    // The head of a lane with limits for each value is its first run that may start.
    const open = lanes.flatMap((lane) => {
      if (roomIn(lane, rooms) <= 0) return [];
      const { id, priority, crashes } = values.startable.get(lane.lane)?.[0]?.run ?? lane;
      return { ...lane, id, priority, crashes };
    });
    const shares = sharesOf(open, order, rooms);
    const ids = shares.flatMap(({ lane, floor, count, apartFrom }) => {
      const first = values.startable.get(lane)?.slice(0, count) ?? [];
      const end = first.findIndex(({ run }) => run.priority < floor || run.crashes >= apartFrom);
      return first.slice(0, end === -1 ? undefined : end).map(({ run }) => run.id);
    });
    const plain = shares.filter(({ lane }) => !values.startable.has(lane));
    const runs = [
      ...(yield* claimRuns(plain, this.#claimant, bytes)),
      ...(yield* claimLockedRuns(ids, this.#claimant, bytes)),
    ];
    const starts = [
      ...throttle.startsOf(runs),
      ...(yield* values.settle(new Set(runs.map(({ id }) => id)))),
    ];
    if (starts.length > 0) {
      const { now: started } = yield* readMoment();
      yield* writeRateWindows(starts.map(([window, count]) => window.with(count, started)));
    }
    const { unfinished } = values;
    const full = lanes.flatMap((lane) =>
      LIMITED.flatMap((kind): FullLimit | [] => {
        const key = limitKey(kind, lane);
        const isFull = (rooms.get(key) ?? 1) <= 0 && !(kind === "lane" && unfinished);
        return isFull ? { kind, lane, closedFor: throttle.closedFor(key) } : [];
      }),
    );
    return {
      runs,
      tried: new Set(shares.map(({ lane }) => lane)),
      emptied: false,
      full,
      unfinished,
    };
  }
}

function isSuspect({ crashes }: Pick<Lane, "crashes">, { task }: Lane, { apartFrom }: Appetite) {
  return crashes > 0 && crashes >= (apartFrom?.(task) ?? NEVER);
}

function sharesOf(lanes: readonly Lane[], { slots, appetite }: Order, rooms: Rooms): Share[] {
  const suspect = appetite.acceptsSuspect && lanes.find((lane) => isSuspect(lane, lane, appetite));
  if (suspect) {
    const { lane, priority, id } = suspect;
    return [{ lane, priority, id, floor: priority, count: 1, apartFrom: NEVER }];
  }
  return shareFairly(lanes, slots, rooms).map((share) => ({
    ...share,
    apartFrom: appetite.apartFrom?.(share.task) ?? NEVER,
  }));
}

/**
 * The tenants whose runs may be claimed ahead. A run that is claimed counts against its limits at
 * once, which is harmless only under a concurrency for each value.
 */
function quickTenants(
  lanes: readonly Lane[],
  limits: ReadonlyMap<string, Allowance>,
  settings: Settings,
  { ahead, isQuick }: Appetite,
): Set<string> {
  if (!ahead || !isQuick) return new Set();
  const quick = new Set(lanes.map(({ tenant }) => tenant));
  for (const lane of lanes) {
    const limited =
      (limits.size > 0 && LIMITED.some((kind) => limits.has(limitKey(kind, lane)))) ||
      valueRulesOf(lane, settings).some(({ rateLimit }) => rateLimit);
    if (limited || !isQuick(lane.task)) quick.delete(lane.tenant);
  }
  return quick;
}
