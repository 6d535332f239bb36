// Limits for each value of an input path. A run's value is read when a claim reaches it, not when it
// is stored. So a limit holds whichever door made the run, and can be set while runs wait.
//
// Under the lock of limits, a claim walks the first runs of each such lane in order (value-walk.ts):
//
// - A run whose values have room may start.
// - If a value is at its concurrency, its next few runs stay in the lane, and later ones are set
//   aside in the value's line. Whenever a run starts, the next of its line is brought back.
// - If a value has spent its rate, all its runs are set aside. The first is brought back when the
//   rate has room.
// - A run that is behind one that is aside is set aside too, so a value's runs start in order.
// - A run that the claim could not lock stays, and no later run of its values starts.
//
// So each run of a backlog is set aside once, and from then on costs other values nothing. A line
// whose front has gone without starting, or whose limit has changed, is found by line-sweeper.ts.
import type { Settings } from "../../core/model/settings.js";
import { type Lane, parseLane } from "../../core/store/queries/lanes.js";
import {
  bringBack,
  findFirstAside,
  findFirstRuns,
  findUnderWay,
  isAnyAside,
  isAnyMissed,
  putAside,
  type WaitingRun,
} from "../../core/store/queries/lines.js";
import { readRateWindows } from "../../core/store/queries/rate-windows.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { byUrgency, groupByTenant } from "./fair-share.js";
import { RateWindow } from "./rate-window.js";
import { RunValues } from "./run-values.js";
import { type ValueRule, valueRulesOf } from "./value-rules.js";
import { type Candidate, ValueLine, ValueRoom, ValueWalk } from "./value-walk.js";

/** A claim sets about this many runs aside at most, so that its turn at the lock stays short. */
const MOST_ASIDE = 4_000;
const MOST_LANES = 10_000;

export interface ValueRequest {
  lanes: readonly Lane[];
  settings: Settings;
  now: Instant;
  /** How many runs the claim could take in all. */
  count: number;
  /** A run that this node may not take for now still keeps its value's place. */
  mayTake(run: WaitingRun, lane: Lane): boolean;
}

/** What a node keeps from claim to claim. */
export class ValueLimits {
  readonly values = new RunValues();
  /** For each lane, how many runs that cannot start the next walk should be ready to pass. */
  readonly depths = new Map<string, number>();

  *open(request: ValueRequest): Work<ValueClaim> {
    if (this.depths.size > MOST_LANES) this.depths.clear();
    const claim = new ValueClaim(this, request);
    if (request.lanes.length > 0) yield* claim.walk();
    return claim;
  }
}

export class ValueClaim {
  /** By lane, in order. */
  readonly startable = new Map<string, Candidate[]>();
  /** The next walk would get further than this one did. */
  unfinished = false;
  readonly #kept: ValueLimits;
  readonly #request: ValueRequest;
  readonly #walk = new ValueWalk();
  readonly #rules = new Map<string, ValueRule[]>();
  /** By rule, then by value. */
  readonly #rooms = new Map<string, Map<string, ValueRoom>>();
  readonly #lines: ValueLine[] = [];
  /** The runs that this claim has locked, and whose values' rooms it has read. */
  readonly #held = new Set<string>();

  constructor(kept: ValueLimits, request: ValueRequest) {
    this.#kept = kept;
    this.#request = request;
  }

  *walk(): Work<void> {
    const { lanes, count } = this.#request;
    const tenants = groupByTenant(lanes);
    const wanted = Math.ceil(count / tenants.size);
    const depths = new Map(
      lanes.map(({ lane }) => [lane, wanted + (this.#kept.depths.get(lane) ?? 0)]),
    );
    const fronts = [...depths].map(([name, count]) => ({ name, count }));
    const locked = yield* findFirstRuns(fronts, true);
    let read = yield* this.#readStretches(locked, depths);
    for (const { candidates } of read.values())
      for (const { run } of candidates) this.#held.add(run.id);
    yield* this.#readRooms();
    // A run is missed if someone has locked it, or if it was under way or aside when the lanes were
    // read and came back before the rooms were. Only a look after both finds every such run.
    if (yield* isAnyMissed(fronts, locked))
      read = yield* this.#readStretches(yield* findFirstRuns(fronts, false), depths);
    for (const own of tenants.values()) {
      const stretches = own.map(({ lane }) => read.get(lane) as Stretch);
      this.#walkTenant(stretches, wanted, Math.ceil(MOST_ASIDE / lanes.length));
    }
  }

  /** Writes what follows from the walk and these starts. Gives the starts in each rate's window. */
  *settle(started: ReadonlySet<string>): Work<Map<RateWindow, number>> {
    const candidates = [...this.startable.values()].flat();
    const starts = this.#walk.noteStarted(candidates.filter(({ run }) => started.has(run.id)));
    yield* putAside(this.#walk.aside);
    const back = yield* bringBack([...this.#walk.wanted].map(([name, count]) => ({ name, count })));
    // A run that was set aside until a time changes when the node must next wake.
    this.unfinished ||= back + this.#walk.aside.length > 0;
    return starts;
  }

  /** By lane. `depths` says how many runs were asked of each. */
  *#readStretches(runs: readonly WaitingRun[], depths: ReadonlyMap<string, number>) {
    const values = yield* this.#kept.values.read(runs, this.#rulesOf, false);
    const read = new Map(this.#request.lanes.map((lane) => [lane.lane, newStretch(lane)]));
    for (const [place, run] of runs.entries()) {
      const [stretch, own] = [read.get(run.lane) as Stretch, values[place]];
      if (own) stretch.candidates.push({ run, lines: this.#linesOf(run.lane, own) });
      if (!own || stretch.candidates.length === depths.get(run.lane)) stretch.horizon ??= run;
    }
    return read;
  }

  /** A tenant's lanes are walked as one, so that a value's runs keep their order across them. */
  #walkTenant(stretches: readonly Stretch[], wanted: number, mostAside: number): void {
    const [horizon] = stretches.flatMap((stretch) => stretch.horizon ?? []).sort(byUrgency);
    const byLane = new Map(stretches.map((stretch) => [stretch.lane.lane, stretch]));
    const candidates = stretches.flatMap((stretch) => stretch.candidates);
    if (stretches.length > 1) candidates.sort((a, b) => byUrgency(a.run, b.run));
    let found = 0;
    for (const candidate of candidates) {
      const { run } = candidate;
      if (found === wanted || (horizon && byUrgency(run, horizon) > 0)) break;
      const stretch = byLane.get(run.lane) as Stretch;
      const verdict = this.#held.has(run.id)
        ? this.#walk.judge(candidate)
        : this.#walk.passOver(candidate);
      if (verdict === "aside") stretch.aside++;
      else if (verdict === "stays" || !this.#request.mayTake(run, stretch.lane)) stretch.stayed++;
      else {
        stretch.startable.push(candidate);
        found++;
      }
    }
    const short = found < wanted && horizon !== undefined;
    this.unfinished ||= short;
    for (const { lane, startable, stayed, aside } of stretches) {
      const further = short ? Math.min((stayed + aside) * 4 + 16, stayed + mostAside) : 0;
      this.#kept.depths.set(lane.lane, stayed + further);
      if (startable.length > 0) this.startable.set(lane.lane, startable);
    }
  }

  /** Finds out what is under way, what has started of late, and what is aside, for the values met. */
  *#readRooms(): Work<void> {
    const { lanes, now } = this.#request;
    const counted = (kind: ValueRule["kind"]) =>
      lanes.flatMap((lane) =>
        this.#rulesOf(lane.lane).some((rule) => rule.kind === kind && rule.concurrency)
          ? lane[kind]
          : [],
      );
    const [tasks, queues] = [[...new Set(counted("task"))], [...new Set(counted("queue"))]];
    const underWay =
      tasks.length + queues.length > 0 ? yield* findUnderWay(now, tasks, queues) : [];
    const values = yield* this.#kept.values.read(underWay, this.#rulesOf, true);
    for (const [place, { lane }] of underWay.entries()) {
      for (const [index, value] of values[place]?.entries() ?? []) {
        const room = this.#rooms.get((this.#rulesOf(lane)[index] as ValueRule).id)?.get(value);
        if (room) room.underWay++;
      }
    }
    const rated = this.#lines.flatMap(({ room }) => (room.rule.rateLimit ? room : []));
    const stored = yield* readRateWindows(rated.map(({ name }) => name));
    for (const room of rated) {
      const { name, rule } = room;
      if (rule.rateLimit)
        room.window ??= new RateWindow(name, rule.rateLimit, stored.get(name), now);
    }
    if (!(yield* isAnyAside())) return;
    const lines = new Map(this.#lines.map((line) => [line.name, line]));
    for (const first of yield* findFirstAside([...lines.keys()]))
      (lines.get(first.line) as ValueLine).firstAside = first;
  }

  #linesOf(lane: string, values: readonly string[]): ValueLine[] {
    return this.#rulesOf(lane).map((rule, index) => {
      const value = values[index] as string;
      const rooms = entry(this.#rooms, rule.id, () => new Map<string, ValueRoom>());
      const room = entry(rooms, value, () => new ValueRoom(rule, value));
      let line = room.lines.find((known) => known.lane === lane);
      if (!line) {
        line = new ValueLine(room, lane);
        room.lines.push(line);
        this.#lines.push(line);
      }
      return line;
    });
  }

  readonly #rulesOf = (lane: string): ValueRule[] =>
    entry(this.#rules, lane, () => valueRulesOf(parseLane(lane), this.#request.settings));
}

/** The runs that were read from one lane. */
interface Stretch {
  lane: Lane;
  candidates: Candidate[];
  /** If the lane has more runs than were read: nothing is known of those after this one. */
  horizon: WaitingRun | undefined;
  startable: Candidate[];
  stayed: number;
  aside: number;
}

function newStretch(lane: Lane): Stretch {
  return { lane, candidates: [], horizon: undefined, startable: [], stayed: 0, aside: 0 };
}

function entry<Value>(map: Map<string, Value>, key: string, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}
