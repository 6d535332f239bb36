// Pure: turns a batch of due schedules into the runs, skips and advances to write.

import type { Incident } from "../../core/model/alert.js";
import { isBuiltInTask } from "../../core/model/built-in-tasks.js";
import { type Policy, readPolicy, readTiming } from "../../core/model/plan.js";
import { waitingUntil } from "../../core/model/run.js";
import { derivedFromSchedule } from "../../core/model/run-of-schedule.js";
import { keptRange, overlapFor, REPLACED_REASON } from "../../core/model/run-overlap.js";
import { waitingForAnotherRun } from "../../core/model/run-waiting.js";
import type { Settings } from "../../core/model/settings.js";
import type {
  Advance,
  DueSchedule,
  OccurrenceRun,
  SkipRun,
} from "../../core/store/queries/fire.js";
import type { Instant } from "../../core/timing/instant.js";
import { aboutSchedule } from "../../operations/alerts/incidents.js";
import { NO_ROOM_REASON, type RunAllowance, takePlaces } from "../../operations/runs/quotas.js";
import {
  type Dropped,
  describeDropped,
  skippedRunFields,
} from "../../operations/schedules/dropped.js";
import type { Allowed } from "./byte-budget.js";
import { type Firing, type FiringTime, planFiring } from "./catch-up.js";

type Decision = Firing & { previous: Instant | null };

export class FiringBatch {
  readonly runs: OccurrenceRun[] = [];
  readonly skips: Omit<SkipRun, "id">[] = [];
  readonly advances: Advance[] = [];
  /** Schedules whose unfinished runs are to be cancelled. */
  readonly replaced: string[] = [];
  /** Schedules that would replace a backlog. They stay due while it is cancelled, a batch at a time. */
  readonly clearing: string[] = [];
  readonly missed: Incident[] = [];
  readonly recovered: string[] = [];
  /** Some schedule owes more than one batch may hold. */
  unfinished = false;
  readonly #context: { settings: Settings; now: Instant };
  readonly #moment: FiringTime;
  readonly #most: number;
  /** By timing. Schedules with the same timing usually owe the same occurrences. */
  readonly #decisions = new Map<string, { due: Allowed; decision: Decision }>();

  constructor(settings: Settings, moment: FiringTime, mostPerSchedule: number) {
    this.#context = { settings, now: moment.now };
    this.#moment = moment;
    this.#most = mostPerSchedule;
  }

  /**
   * `earlier` is the id of the schedule's oldest unfinished run, if its policy cares. `allowance` is
   * its tenant's, if that has a quota on runs; the new runs take their places from it.
   */
  add(
    due: Allowed,
    earlier: string | undefined,
    replacesBacklog: boolean,
    allowance: RunAllowance | undefined,
  ): void {
    const { now } = this.#moment;
    const policy = readPolicy(due.policy);
    const { owed, missed, previous, nextRunAt } = this.#decide(due, policy);
    if (replacesBacklog && owed.length > 0) {
      this.clearing.push(due.id);
      this.unfinished = true;
      return;
    }
    if (missed) this.#skip(due, policy, missed);
    const overlap = overlapFor("schedule", policy);
    const [from, kept] = keptRange(owed.length, overlap, earlier !== undefined);
    // A run that replaces another needs no place of its own.
    const exempt = !allowance || isBuiltInTask(due.task) || (overlap === "replace" && earlier);
    const to = exempt ? kept : from + takePlaces(allowance, kept - from);
    this.#skipAll(due, policy, owed.slice(0, from), REPLACED_REASON);
    const why = `overlap "skip": ${earlier ? `run ${earlier}` : "an earlier run"} was unfinished`;
    let { lastFired } = due;
    for (let position = from; position < to; position++) {
      const queued = overlap === "queue" && (earlier !== undefined || position > 0);
      const occurrence = owed[position] as Instant;
      const run = this.#fire(due, policy, occurrence, queued);
      run.previousOccurrence = owed[position - 1] ?? previous;
      // A one-off can be moved to before an occurrence that has fired.
      if (lastFired !== null && lastFired >= occurrence) continue;
      run.previousFired = lastFired;
      lastFired = occurrence;
    }
    const dropped = this.#skipAll(due, policy, owed.slice(to, kept), NO_ROOM_REASON) ?? missed;
    if (dropped) this.missed.push(aboutSchedule(due, "missed", describeDropped(dropped)));
    else if (due.missed) this.recovered.push(due.id);
    this.#skipAll(due, policy, owed.slice(kept), why);
    if (overlap === "replace" && earlier && to > from) this.replaced.push(due.id);
    const runCount = due.runCount + to - from;
    const next = runCount >= (policy.maxRuns ?? Infinity) ? null : nextRunAt;
    this.unfinished ||= next !== null && next <= now;
    this.advances.push({
      id: due.id,
      nextRunAt: next,
      // A one-off can be moved to before an occurrence that has fired.
      lastOccurrence: Math.max(
        owed.at(-1) ?? missed?.to ?? due.nextRunAt,
        due.lastOccurrence ?? -Infinity,
      ),
      lastRunAt: to > from ? now : null,
      lastFired,
      runCount,
      status: next === null ? "ended" : "active",
      missed: dropped !== null,
    });
  }

  #decide(due: Allowed, policy: Policy): Decision {
    const { rule } = readTiming(due.timing);
    const known = this.#decisions.get(due.timing);
    const alike =
      known?.due.nextRunAt === due.nextRunAt &&
      known.due.policy === due.policy &&
      known.due.most === due.most &&
      (!rule.anchored || known.due.anchorAt === due.anchorAt);
    if (alike && policy.maxRuns === undefined) return known.decision;
    const timing = rule.from(due.anchorAt);
    // These make one run however much they owe, so the size of a run need not limit them.
    const makesOne = policy.overlap === "skip" || policy.overlap === "replace";
    const most = Math.min(
      makesOne ? this.#most : due.most,
      (policy.maxRuns ?? Infinity) - due.runCount,
    );
    const firing = planFiring(timing, policy, due.nextRunAt, this.#moment, most);
    const [first] = firing.owed;
    const decision = {
      ...firing,
      previous: first === undefined ? null : timing.lastAtOrBefore(first - 1),
    };
    this.#decisions.set(due.timing, { due, decision });
    return decision;
  }

  #runOf(due: DueSchedule, policy: Policy, occurrence: Instant): OccurrenceRun {
    const derived = derivedFromSchedule(due, policy, this.#context);
    return Object.assign(derived, {
      origin: "schedule" as const,
      scheduledFor: occurrence,
      previousOccurrence: null,
      previousFired: null,
      state: "scheduled" as const,
      reason: null,
      dueAt: null,
      expiresAt: null,
    });
  }

  #fire(due: DueSchedule, policy: Policy, occurrence: Instant, queued: boolean): OccurrenceRun {
    const { now } = this.#moment;
    const run = this.#runOf(due, policy, occurrence);
    if (queued)
      Object.assign(run, waitingForAnotherRun('overlap "queue": it waits for an earlier run'));
    else {
      // Catch-up has judged its lateness already; for `expiresIn` it falls due when it is fired.
      const dueAt = Math.max(now, occurrence + jitterOf(due.id, occurrence, policy.jitter));
      Object.assign(run, waitingUntil(dueAt, run.expiresIn, now));
    }
    this.runs.push(run);
    return run;
  }

  #skipAll(due: DueSchedule, policy: Policy, occurrences: Instant[], why: string): Dropped | null {
    const [from, to] = [occurrences[0], occurrences.at(-1)];
    if (from === undefined || to === undefined) return null;
    const dropped = { from, to, count: occurrences.length, why };
    this.#skip(due, policy, dropped);
    return dropped;
  }

  #skip(due: DueSchedule, policy: Policy, dropped: Dropped): void {
    this.skips.push({
      ...this.#runOf(due, policy, dropped.from),
      ...skippedRunFields(dropped, this.#moment.now),
    });
  }
}

/** A hash, so that every node finds the same delay. */
function jitterOf(scheduleId: string, occurrence: Instant, jitter: number | undefined): number {
  if (!jitter) return 0;
  let hash = 0x811c9dc5;
  for (const character of `${scheduleId}@${occurrence}`) {
    hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return Math.floor((((hash ^ (hash >>> 13)) >>> 0) / 2 ** 32) * (jitter + 1));
}
