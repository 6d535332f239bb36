// Pure: goes through waiting runs in order, and decides which may start under their limits for each
// value, which stay in their lane, and which are set aside. value-limits.ts explains the scheme.
import type { Aside, Placed, WaitingRun } from "../../core/store/queries/lines.js";
import { UNTIL_ITS_TURN } from "../../core/store/queries/lines.js";
import { byUrgency } from "./fair-share.js";
import type { RateWindow } from "./rate-window.js";
import { lineName, type ValueRule, valueName } from "./value-rules.js";

/** Passing a run again costs less than setting it aside and bringing it back, so a few stay. */
const STAY_IN_LANE = 4;

/** One value's allowance, during one claim. */
export class ValueRoom {
  readonly rule: ValueRule;
  readonly #value: string;
  #name: string | undefined;
  underWay = 0;
  window: RateWindow | undefined;
  /** Runs that this claim has found it room for. */
  promised = 0;
  /** The walk has passed over one of its runs, which no later one may overtake. */
  blocked = false;
  /** One for each lane in which it was met. */
  readonly lines: ValueLine[] = [];

  constructor(rule: ValueRule, value: string) {
    this.rule = rule;
    this.#value = value;
  }

  get name(): string {
    this.#name ??= valueName(this.rule, this.#value);
    return this.#name;
  }

  get left(): number {
    if (this.blocked) return 0;
    const byConcurrency = (this.rule.concurrency ?? Infinity) - this.underWay;
    return Math.min(byConcurrency, this.window?.room ?? Infinity) - this.promised;
  }
}

/** One value's waiting runs in one lane. */
export class ValueLine {
  readonly room: ValueRoom;
  readonly lane: string;
  firstAside: Placed | undefined;
  /** How many runs the walk has met before `firstAside`, and how many of them could not start. */
  met = 0;
  held = 0;
  /** A run that was brought back from it stays in the lane. */
  hasFront = false;

  constructor(room: ValueRoom, lane: string) {
    this.room = room;
    this.lane = lane;
  }

  get name(): string {
    return lineName(this.lane, this.room.name);
  }
}

export interface Candidate {
  run: WaitingRun;
  /** One for each of its rules. */
  lines: ValueLine[];
}

export class ValueWalk {
  readonly aside: Aside[] = [];
  /** How many runs to bring back, by the name of their line. */
  readonly wanted = new Map<string, number>();

  /** Whether the run may start, stays where it is, or is set aside. Call it for runs in order. */
  judge(candidate: Candidate): "starts" | "stays" | "aside" {
    const { run, lines } = candidate;
    const behind = lines.find(({ firstAside }) => firstAside && byUrgency(firstAside, run) < 0);
    if (behind) {
      // The run that was at the front of this line has gone without starting.
      if (behind.met === 0 && behind.room.left > 0) this.#want(behind.name, 1);
      return this.#setAside(candidate, behind, UNTIL_ITS_TURN);
    }
    for (const line of lines) line.met++;
    const spent = lines.find(({ room }) => room.window && room.window.room <= 0);
    if (spent) {
      const until = spent.held++ === 0 ? (spent.room.window as RateWindow).opensAt : UNTIL_ITS_TURN;
      return this.#setAside(candidate, spent, until);
    }
    const full = lines.find(({ room }) => room.left <= 0);
    if (!full) {
      for (const { room } of lines) room.promised++;
      return "starts";
    }
    // If the front of a line were set aside again, the sweeper would take the line for stuck.
    const isFront = !full.hasFront && run.line !== null && run.line === full.name;
    full.hasFront ||= isFront;
    if (++full.held <= STAY_IN_LANE || isFront) return "stays";
    return this.#setAside(candidate, full, UNTIL_ITS_TURN);
  }

  /** In place of `judge`, for a run that the claim has not locked, and so can neither start nor move. */
  passOver({ lines }: Candidate): "stays" {
    for (const line of lines) {
      line.met++;
      line.room.blocked = true;
    }
    return "stays";
  }

  /**
   * Each run that starts is replaced in its lane by the next of its line. Where the value has room
   * for more, it is replaced by two, so that a high limit is reached in a few claims.
   */
  noteStarted(candidates: readonly Candidate[]): Map<RateWindow, number> {
    const starts = new Map<RateWindow, number>();
    const counts = new Map<ValueLine, number>();
    for (const { lines } of candidates) {
      for (const line of lines) {
        const { window } = line.room;
        if (window) starts.set(window, (starts.get(window) ?? 0) + 1);
        if (line.firstAside || line.held > STAY_IN_LANE)
          counts.set(line, (counts.get(line) ?? 0) + 1);
      }
    }
    for (const [{ name, room }, count] of counts)
      this.#want(name, count + Math.min(count, Math.max(0, room.left)));
    return starts;
  }

  #setAside({ run }: Candidate, { name }: ValueLine, asideUntil: number): "aside" {
    this.aside.push({ id: run.id, line: name, asideUntil });
    // It may have been at the front of a line under another of its limits.
    if (run.line !== null && run.line !== name) this.#want(run.line, 1);
    return "aside";
  }

  #want(line: string, count: number): void {
    this.wanted.set(line, Math.max(count, this.wanted.get(line) ?? 0));
  }
}
