// What Prometheus scrapes. It is read from the database, so each node reports for all of them.

import { Counter, Gauge, Histogram, Registry } from "prom-client";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { type Role, toNode } from "../../core/model/node.js";
import { readLag } from "../../core/store/queries/fire.js";
import type { Measured } from "../../core/store/queries/metrics.js";
import { findNodes } from "../../core/store/queries/nodes.js";
import type { Instant } from "../../core/timing/instant.js";
import { requireOperator } from "../../operations/scope/confinement.js";
import type { Scope } from "../../operations/scope/scope.js";
import { queueDepths } from "../../operations/statistics/depths.js";
import { latenessOf } from "../../operations/statistics/outcome-counts.js";
import { FinishedRuns } from "./finished-runs.js";

const MOST_NAMES = 100;
const BUCKETS = [0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 1800];
const ROLES: Role[] = ["scheduler", "worker", "admin", ...FLEET_NAMES];

/** Any caller can make up a task or a queue, so only the first names get a label of their own. */
function boundedNames(): (name: string) => string {
  const known = new Set<string>();
  return (name) => {
    if (known.size < MOST_NAMES) known.add(name);
    return known.has(name) ? name : "(other)";
  };
}

export class Metrics {
  readonly #registry = new Registry();
  readonly contentType = this.#registry.contentType;
  readonly #finished = new FinishedRuns();
  readonly #taskLabel = boundedNames();
  readonly #queueLabel = boundedNames();
  #underWay: Promise<string> | undefined;

  readonly #lag = new Gauge(
    this.#named("scheduler_lag_seconds", "How long the most overdue schedule has been due"),
  );
  readonly #nodes = new Gauge(this.#named("nodes", "Live nodes", "role"));
  readonly #depth = new Gauge(this.#named("queue_depth", "Unfinished runs", "queue", "state"));
  readonly #wait = new Gauge(
    this.#named("queue_wait_seconds", "How long the run next in line has been due", "queue"),
  );
  readonly #outcomes = new Counter(this.#named("runs_total", "Finished runs", "task", "state"));
  readonly #lateness = new Histogram({
    ...this.#named("run_lateness_seconds", "From falling due to starting"),
    buckets: BUCKETS,
  });
  readonly #durations = new Histogram({
    ...this.#named("run_duration_seconds", "Of a finished run's last attempt", "task"),
    buckets: BUCKETS,
  });

  /** Scrapes that overlap share one reading. */
  scrape(scope: Scope): Promise<string> {
    requireOperator(scope.viewpoint, "read the metrics");
    this.#underWay ??= this.#read(scope).finally(() => {
      this.#underWay = undefined;
    });
    return this.#underWay;
  }

  #named(name: string, help: string, ...labelNames: string[]) {
    return { name: `tidebeat_${name}`, help, labelNames, registers: [this.#registry] };
  }

  async #read(scope: Scope): Promise<string> {
    const { now, lag, nodes } = await scope.read(function* ({ now }) {
      return { now, lag: yield* readLag(now), nodes: yield* findNodes(now) };
    });
    this.#lag.set(lag / 1000);
    const roles = nodes.flatMap((node) => toNode(node, now).roles);
    for (const role of ROLES) this.#nodes.set({ role }, roles.filter((one) => one === role).length);
    await this.#readQueues(scope, now);
    for await (const runs of this.#finished.since(scope, now)) {
      for (const run of runs) this.#count(run);
    }
    return this.#registry.metrics();
  }

  async #readQueues(scope: Scope, now: Instant): Promise<void> {
    const depths = await queueDepths(scope);
    // A queue that has emptied reads zero, and does not vanish.
    for (const gauge of [this.#depth, this.#wait]) {
      for (const { labels } of (await gauge.get()).values) gauge.set(labels, 0);
    }
    const waits = new Map<string, number>();
    for (const depth of depths) {
      const queue = this.#queueLabel(depth.queue);
      for (const state of ["pending", "running", "sent", "scheduled"] as const) {
        this.#depth.inc({ queue, state }, depth[state]);
      }
      waits.set(queue, Math.max(waits.get(queue) ?? 0, now - Number(depth.waitingSince ?? now)));
    }
    for (const [queue, wait] of waits) this.#wait.set({ queue }, wait / 1000);
  }

  #count(run: Measured): void {
    const task = this.#taskLabel(run.task);
    this.#outcomes.inc({ task, state: run.state });
    const lateness = latenessOf(run);
    if (lateness !== null) this.#lateness.observe(lateness / 1000);
    if (run.startedAt === null) return;
    this.#durations.observe({ task }, Math.max(0, run.finishedAt - run.startedAt) / 1000);
  }
}
