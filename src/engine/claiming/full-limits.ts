// The limits that a claim has found full. Their lanes are left out of the next claims, which then
// need no lock and no count. A rate limit says when it will have room. A concurrency limit is tried
// again when one of this node's runs under it has ended, or else after a short while.

import { type Lane, type LaneName, laneOf } from "../../core/store/queries/lanes.js";
import type { Clock } from "../../core/store/sql/database.js";
import { LIMITED, type Limited } from "./fair-share.js";
import { LANES_PER_SCAN } from "./lane-scanner.js";

/** Nothing tells a node that another has finished a run, so it asks again: this often for each scanful. */
const RETRY_MS = 100;

export interface FullLimit {
  kind: Limited;
  lane: Lane;
  /** In milliseconds, for a rate limit. */
  closedFor: number | undefined;
}

interface Entry {
  until: number;
  byRate: boolean;
  /** A tenant's limit may have changed if these have. */
  quotas: string | null;
}

export class FullLimits {
  readonly #clock: Clock;
  readonly #entries: Record<Limited, Map<string, Entry>> = {
    tenant: new Map(),
    task: new Map(),
    queue: new Map(),
    lane: new Map(),
  };
  #revision: string | undefined;
  #soonest = Infinity;

  constructor(clock: Clock | undefined) {
    this.#clock = clock ?? performance;
  }

  /** Milliseconds until one of them is worth trying again. */
  get wait(): number {
    return this.#soonest - this.#clock.now();
  }

  /** Forgets those whose time has come, and all of them if the settings have changed. */
  refresh(revision: string | undefined): void {
    const now = revision === this.#revision ? this.#clock.now() : Infinity;
    this.#revision = revision;
    if (now < this.#soonest) return;
    this.#soonest = Infinity;
    for (const entries of Object.values(this.#entries)) {
      for (const [name, { until }] of entries) {
        if (until <= now) entries.delete(name);
        else this.#soonest = Math.min(this.#soonest, until);
      }
    }
  }

  add(limits: readonly FullLimit[]): void {
    const known = this.#entries.tenant.size + this.#entries.lane.size;
    const retry = RETRY_MS * Math.min(Math.max(1, known / LANES_PER_SCAN), 10);
    for (const { kind, lane, closedFor } of limits) {
      const until = this.#clock.now() + (closedFor ?? retry);
      const byRate = closedFor !== undefined;
      this.#entries[kind].set(lane[kind], { until, byRate, quotas: lane.quotas });
      this.#soonest = Math.min(this.#soonest, until);
    }
  }

  /** For runs of this node that no longer count as under way. */
  noteEnded(runs: Iterable<Omit<LaneName, "lane">>): void {
    for (const run of runs) {
      for (const kind of LIMITED) {
        const entries = this.#entries[kind];
        if (entries.size === 0) continue;
        const name = kind === "lane" ? laneOf(run) : run[kind];
        if (entries.get(name)?.byRate === false) entries.delete(name);
      }
    }
  }

  /** Has these lanes tried again, as far as their values had no room. */
  reopen(lanes: readonly LaneName[]): void {
    for (const { lane } of lanes) this.#entries.lane.delete(lane);
  }

  holdsTaskOrQueue({ task, queue }: Pick<Lane, "task" | "queue">): boolean {
    return this.#entries.task.has(task) || this.#entries.queue.has(queue);
  }

  holdsTenantOrLane({ tenant, lane, quotas }: Pick<Lane, "tenant" | "lane" | "quotas">): boolean {
    return this.#entries.tenant.get(tenant)?.quotas === quotas || this.#entries.lane.has(lane);
  }
}
