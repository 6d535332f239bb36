// Concurrency and rate limits on a whole tenant, task or queue. Claims that come under any limit
// take turns across all nodes, so each sees what the last has started.
import type { Settings } from "../../core/model/settings.js";
import { type Allowance, allowancesOf } from "../../core/model/work-limit.js";
import { countUnderWay } from "../../core/store/queries/claim.js";
import type { Lane, LaneName } from "../../core/store/queries/lanes.js";
import { readRateWindows } from "../../core/store/queries/rate-windows.js";
import { readMoment } from "../../core/store/queries/settings.js";
import { lock } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { limitKey, type Rooms } from "./fair-share.js";
import { RateWindow } from "./rate-window.js";

const WHOLES = ["tenant", "task", "queue"] as const;

type Named = Omit<LaneName, "lane">;

const keysOf = (run: Named) => WHOLES.map((kind) => `${kind}:${run[kind]}`);

/** The limits that these lanes come under, by `limitKey`. Limits for each value are not among them. */
export function limitsOn(lanes: readonly Lane[], settings: Settings): Map<string, Allowance> {
  const limits = new Map<string, Allowance>();
  for (const lane of lanes) {
    for (const kind of WHOLES) {
      const limit =
        kind === "tenant"
          ? settings.quotas({ id: lane.tenant, quotas: lane.quotas ?? "{}" })
          : settings.limit(kind, lane[kind]);
      const whole = (limit.concurrency || limit.rateLimit) && allowancesOf(limit).get(undefined);
      if (whole) limits.set(limitKey(kind, lane), whole);
    }
  }
  return limits;
}

export class Throttle {
  /** By the database's clock, once the turn had come. */
  readonly now: Instant;
  readonly rooms: Rooms = new Map();
  readonly #windows = new Map<string, RateWindow>();

  private constructor(now: Instant) {
    this.now = now;
  }

  /** Waits for this node's turn, which lasts until the transaction ends, and counts. */
  static *take(limits: ReadonlyMap<string, Allowance>): Work<Throttle> {
    yield* lock("limits");
    const throttle = new Throttle((yield* readMoment()).now);
    const { rooms, now } = throttle;
    for (const [key, { concurrency }] of limits) if (concurrency) rooms.set(key, concurrency);
    for (const load of rooms.size > 0 ? yield* countUnderWay(now) : []) {
      for (const key of keysOf(load)) {
        if (rooms.has(key)) rooms.set(key, (rooms.get(key) as number) - load.count);
      }
    }
    const rated = [...limits].flatMap(([key, { rateLimit }]) =>
      rateLimit ? { key, rateLimit } : [],
    );
    const stored = yield* readRateWindows(rated.map(({ key }) => key));
    for (const { key, rateLimit } of rated) {
      const window = new RateWindow(key, rateLimit, stored.get(key), now);
      rooms.set(key, Math.min(window.room, rooms.get(key) ?? Infinity));
      throttle.#windows.set(key, window);
    }
    return throttle;
  }

  /** The milliseconds until this rate limit allows more, if it is used up. */
  closedFor(key: string): number | undefined {
    const window = this.#windows.get(key);
    return window && window.room <= 0 ? window.opensAt - this.now : undefined;
  }

  /** How many of these runs count in each rate limit's window. */
  startsOf(started: readonly Named[]): Map<RateWindow, number> {
    const starts = new Map<RateWindow, number>();
    for (const key of this.#windows.size > 0 ? started.flatMap(keysOf) : []) {
      const window = this.#windows.get(key);
      if (window) starts.set(window, (starts.get(window) ?? 0) + 1);
    }
    return starts;
  }
}
