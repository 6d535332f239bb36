// Brings back runs that are aside and that no claim would reach (see value-limits.ts). It does so
// when their time has come, and it goes round all lines, a page at a time, to find those:
//
// - whose first run waits for a turn that will not come, as the run before it was cancelled, has
//   expired or was moved;
// - whose rate limit has been raised;
// - whose limit is gone, or goes by another path now.
//
// So nothing that ends or edits a run has to know about lines.
import type { Settings } from "../../core/model/settings.js";
import type { LaneScan } from "../../core/store/queries/lanes.js";
import {
  bringBack,
  bringBackDue,
  dissolveLines,
  findLineHeads,
  type LineHead,
  UNTIL_ITS_TURN,
} from "../../core/store/queries/lines.js";
import { readRateWindows } from "../../core/store/queries/rate-windows.js";
import type { Executor } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { RateWindow } from "./rate-window.js";
import { parseLine, valueRulesOf } from "./value-rules.js";

const LINES_PER_SWEEP = 500;
const RUNS_PER_STEP = 2_000;
/** The pause after a sweep that found nothing, in lengths of that sweep. */
const SPACING = 40;
/** An idle node sweeps this often while any run is aside. */
const IDLE_MS = 1_000;

type Seen = Pick<LaneScan, "asideUntil" | "now"> & { settings: Settings };

export interface SweeperOptions {
  run<T>(mode: keyof Executor, work: () => Work<T>): Promise<T>;
  serves(task: string, queue: string, settings: Settings): boolean;
  /** False on an injected clock, where every claim sweeps. */
  paced: boolean;
}

export class LineSweeper {
  readonly #options: SweeperOptions;
  #cursor = "";
  #sweepAt = 0;

  constructor(options: SweeperOptions) {
    this.#options = options;
  }

  /** Milliseconds until it has more to do. */
  waitAfter({ asideUntil, now }: Seen): number {
    if (asideUntil === null) return Infinity;
    const untilDue = asideUntil === UNTIL_ITS_TURN ? Infinity : asideUntil - now;
    return Math.min(untilDue, this.#options.paced ? IDLE_MS : Infinity);
  }

  /** Gives how many runs it brought back. */
  async sweep(seen: Seen): Promise<number> {
    const { run, paced } = this.#options;
    if (seen.asideUntil === null) return 0;
    let moved =
      seen.asideUntil <= seen.now ? await run("write", () => bringBackDue(RUNS_PER_STEP)) : 0;
    const began = performance.now();
    if (began < this.#sweepAt) return moved;
    const { stuck, obsolete, last } = await run("read", () => this.#inspect(seen));
    const pause = Math.min((performance.now() - began) * SPACING, IDLE_MS);
    if (stuck.length > 0) moved += await run("write", () => bringBack(stuck));
    if (obsolete.length > 0) {
      const dissolved = await run("write", () => dissolveLines(obsolete, RUNS_PER_STEP));
      // These lines may have more.
      if (dissolved > 0) return moved + dissolved;
    }
    this.#cursor = last;
    if (paced && stuck.length === 0) this.#sweepAt = performance.now() + pause;
    return moved;
  }

  *#inspect({ settings, now }: Seen) {
    const heads = yield* findLineHeads(this.#cursor, LINES_PER_SWEEP);
    const lanes = new Map(heads.map((head) => [head.lane, head]));
    // A node that does not serve a lane may not have its latest limits, as in a rolling deploy.
    const served = [...lanes.values()].filter(({ task, queue }) =>
      this.#options.serves(task, queue, settings),
    );
    const rules = new Map(served.map((lane) => [lane.lane, valueRulesOf(lane, settings)]));
    const lines = heads
      .filter(({ lane }) => rules.has(lane))
      .map((head) => {
        const { ruleId, valueName } = parseLine(head.line);
        return { ...head, valueName, rule: rules.get(head.lane)?.find(({ id }) => id === ruleId) };
      });
    const waiting = lines.filter(({ rule, asideUntil }) => rule && asideUntil !== null);
    const stored = yield* readRateWindows(waiting.map(({ valueName }) => valueName));
    const stuck = waiting.filter(({ rule, valueName, asideUntil }) => {
      if (!rule?.rateLimit) return true;
      const window = new RateWindow(valueName, rule.rateLimit, stored.get(valueName), now);
      return window.room > 0 || window.opensAt < (asideUntil as Instant);
    });
    return {
      stuck: stuck.map(({ line }) => ({ name: line, count: 1 })),
      obsolete: lines.flatMap(({ rule, line }) => (rule ? [] : line)),
      last: heads.length === LINES_PER_SWEEP ? (heads.at(-1) as LineHead).line : "",
    };
  }
}
