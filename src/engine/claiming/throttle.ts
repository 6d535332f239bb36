// Concurrency and rate limits. Claims that come under one take turns across all nodes, so each
// sees what the last has started.
import type { Settings } from "../../core/model/settings.js";
import type { WorkLimit } from "../../core/model/work-limit.js";
import { countUnderWay } from "../../core/store/queries/claim.js";
import type { Lane } from "../../core/store/queries/lanes.js";
import { readMoment } from "../../core/store/queries/settings.js";
import {
  lock,
  readSharedValues,
  writeSharedValues,
} from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import type { Instant } from "../../core/timing/instant.js";
import { type Allowances, limitKeys } from "./fair-share.js";

/** When runs started, and how many: oldest first. */
type Window = [at: Instant, count: number][];

/** Starts that are close together share an entry, at the later time, to keep a window small. */
const ENTRIES_PER_WINDOW = 100;
/** Nothing tells a node that another has finished a run, so under a concurrency limit it asks again. */
const LIMITED_RETRY_MS = 100;

/** The limits that these lanes come under, by the keys of `limitKeys`. */
export function limitsOn(lanes: readonly Lane[], settings: Settings): Map<string, WorkLimit> {
  const limits = new Map<string, WorkLimit>();
  for (const lane of lanes) {
    const { concurrency } = settings.quotas({ id: lane.tenant, quotas: lane.quotas ?? "{}" });
    const found: WorkLimit[] = [
      { concurrency },
      settings.limit("task", lane.task),
      settings.limit("queue", lane.queue),
    ];
    limitKeys(lane).forEach((key, position) => {
      const limit = found[position] as WorkLimit;
      if (limit.concurrency || limit.rateLimit) limits.set(key, limit);
    });
  }
  return limits;
}

export class Throttle {
  readonly allowances: Allowances = new Map();
  /** For each rate limit that is used up, the milliseconds until it allows more. */
  readonly #closedFor = new Map<string, number>();
  readonly #windows = new Map<string, { window: Window; per: number }>();

  static *take(limits: ReadonlyMap<string, WorkLimit>): Work<Throttle> {
    yield* lock("limits");
    const { now } = yield* readMoment();
    const throttle = new Throttle();
    const { allowances } = throttle;
    for (const [key, { concurrency }] of limits) if (concurrency) allowances.set(key, concurrency);
    for (const load of allowances.size > 0 ? yield* countUnderWay(now) : []) {
      for (const key of limitKeys(load)) {
        if (allowances.has(key)) allowances.set(key, (allowances.get(key) as number) - load.count);
      }
    }
    const rated = [...limits].flatMap(([key, { rateLimit }]) =>
      rateLimit ? [{ key, ...rateLimit }] : [],
    );
    const values =
      rated.length > 0 ? yield* readSharedValues(rated.map(({ key }) => `rate:${key}`)) : undefined;
    for (const { key, limit, per: text } of rated) {
      const per = durationMs(text, "rateLimit.per");
      const stored: Window = JSON.parse(values?.get(`rate:${key}`) ?? "[]");
      // One far in the future was made by a wrong clock.
      const window = stored.filter(([at]) => at + per > now && at <= now + per);
      const room = limit - window.reduce((sum, [, count]) => sum + count, 0);
      allowances.set(key, Math.min(room, allowances.get(key) ?? Infinity));
      if (room <= 0) throttle.#closedFor.set(key, (window[0]?.[0] ?? now) + per - now);
      throttle.#windows.set(key, { window, per });
    }
    return throttle;
  }

  /** The milliseconds until it is worth trying these lanes again. */
  waitFor(lanes: readonly Lane[]): number {
    const closedFor = (lane: Lane) =>
      Math.max(...limitKeys(lane).map((key) => this.#closedFor.get(key) ?? 0));
    return Math.min(...lanes.map((lane) => closedFor(lane) || LIMITED_RETRY_MS));
  }

  *record(started: readonly Pick<Lane, "tenant" | "task" | "queue">[]): Work<void> {
    if (this.#windows.size === 0 || started.length === 0) return;
    const { now } = yield* readMoment();
    const values: [string, string][] = [];
    for (const [key, { window, per }] of this.#windows) {
      let count = started.filter((run) =>
        (limitKeys(run) as readonly string[]).includes(key),
      ).length;
      if (count === 0) continue;
      const slot = (at: Instant) => Math.floor((at * ENTRIES_PER_WINDOW) / per);
      if (window.length > 0 && slot(window.at(-1)?.[0] ?? 0) === slot(now))
        count += window.pop()?.[1] ?? 0;
      values.push([`rate:${key}`, JSON.stringify([...window, [now, count]])]);
    }
    yield* writeSharedValues(values);
  }
}
