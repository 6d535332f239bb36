// What Prometheus scrapes. It is read from the database, so each node reports for all of them.

import { setImmediate as nextTurn } from "node:timers/promises";
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import { ALERT_KINDS } from "../../core/model/alert.js";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { type Role, toNode } from "../../core/model/node.js";
import { FINAL_STATES } from "../../core/model/run.js";
import { findScheduledTasks } from "../../core/store/queries/diagnosis.js";
import { readLag } from "../../core/store/queries/fire.js";
import { countIncidents } from "../../core/store/queries/incidents.js";
import {
  findLastSuccess,
  findTasksInHistory,
  type Measured,
} from "../../core/store/queries/metrics.js";
import { findNodes } from "../../core/store/queries/nodes.js";
import type { Instant } from "../../core/timing/instant.js";
import { requireOperator } from "../../operations/scope/confinement.js";
import type { Scope } from "../../operations/scope/scope.js";
import { DEPTH_KINDS, queueDepths } from "../../operations/statistics/depths.js";
import { latenessOf } from "../../operations/statistics/outcome-counts.js";
import { START_ROLES } from "../app/config.js";
import { FinishedRuns, LOOK_BACK_MS } from "./finished-runs.js";

const MOST_NAMES = 100;
const OTHER = "(other)";
/** How far back through a task's runs its last success is looked for. */
const RUNS_SEARCHED = 10_000;
const BUCKETS = [0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 1800];
const ROLES: Role[] = [...START_ROLES, ...FLEET_NAMES];

/** Any caller can make up a task or a queue, so only the first names get a label of their own. */
function boundedNames(): (name: string) => string {
  const known = new Set<string>();
  return (name) => {
    if (known.size < MOST_NAMES) known.add(name);
    return known.has(name) ? name : OTHER;
  };
}

export class Metrics {
  readonly #registry = new Registry();
  readonly contentType = this.#registry.contentType;
  readonly #finished = new FinishedRuns();
  readonly #undefinedTaskLabel = boundedNames();
  readonly #queueLabel = boundedNames();
  /** The tasks that code defines. Each has a label, however many there are. */
  #defined = new Set<string>();
  /** The tasks' labels whose counters exist, with the time of the last success that is known. */
  readonly #tasks = new Map<string, Instant | undefined>();
  /** The labels whose history has been searched since the last gap in scraping. */
  readonly #searched = new Set<string>();
  #readAt = -Infinity;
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
  readonly #incidents = new Gauge(this.#named("incidents_open", "Open incidents", "kind"));
  readonly #lastSuccess = new Gauge(
    this.#named("task_last_success_timestamp_seconds", "When a run last succeeded", "task"),
  );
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
    const { now, lag, nodes, incidents, defined } = await scope.read(function* ({ now, settings }) {
      return {
        now,
        lag: yield* readLag(now),
        nodes: yield* findNodes(now),
        incidents: yield* countIncidents(),
        defined: settings.taskNames(),
      };
    });
    this.#defined = new Set(defined);
    for (const kind of ALERT_KINDS)
      this.#incidents.set({ kind }, incidents.find((one) => one.kind === kind)?.open ?? 0);
    this.#lag.set(lag / 1000);
    const roles = nodes.flatMap((node) => toNode(node, now).roles);
    for (const role of ROLES) this.#nodes.set({ role }, roles.filter((one) => one === role).length);
    await this.#readQueues(scope, now);
    for await (const runs of this.#finished.since(scope, now)) {
      for (const run of runs) this.#count(run);
    }
    await this.#readTasks(scope, now);
    return this.#registry.metrics();
  }

  /** Starts the counters of the tasks that may run, and finds the successes that no scrape saw. */
  async #readTasks({ executor }: Scope, now: Instant): Promise<void> {
    const afterGap = now - this.#readAt > LOOK_BACK_MS;
    if (afterGap) this.#searched.clear();
    const stored = await executor.read(function* () {
      const scheduled = (yield* findScheduledTasks(MOST_NAMES, 1)).map(({ task }) => task);
      return afterGap ? [...scheduled, ...(yield* findTasksInHistory(MOST_NAMES))] : scheduled;
    });
    for (const task of [...this.#defined, ...stored]) this.#labelOf(task);
    for (const task of this.#tasks.keys()) {
      if (this.#searched.has(task)) continue;
      const at = await executor.read(() => findLastSuccess(task, RUNS_SEARCHED));
      if (at !== undefined) this.#noteSuccess(task, at);
      this.#searched.add(task);
      await nextTurn();
    }
    this.#readAt = now;
  }

  /** A counter that first appears at 1 has no increase, so a task's counters begin together, at 0. */
  #labelOf(name: string): string {
    if (this.#tasks.has(name)) return name;
    const task = this.#defined.has(name) ? name : this.#undefinedTaskLabel(name);
    if (this.#tasks.has(task)) return task;
    this.#tasks.set(task, undefined);
    for (const state of FINAL_STATES) this.#outcomes.inc({ task, state }, 0);
    return task;
  }

  #noteSuccess(task: string, at: Instant): void {
    if (task === OTHER || at <= (this.#tasks.get(task) ?? -Infinity)) return;
    this.#tasks.set(task, at);
    this.#lastSuccess.set({ task }, at / 1000);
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
      for (const state of DEPTH_KINDS) {
        this.#depth.inc({ queue, state }, depth[state]);
      }
      waits.set(queue, Math.max(waits.get(queue) ?? 0, now - Number(depth.waitingSince ?? now)));
    }
    for (const [queue, wait] of waits) this.#wait.set({ queue }, wait / 1000);
  }

  #count(run: Measured): void {
    const task = this.#labelOf(run.task);
    this.#outcomes.inc({ task, state: run.state });
    if (run.state === "succeeded" || run.state === "sent") this.#noteSuccess(task, run.finishedAt);
    const lateness = latenessOf(run);
    if (lateness !== null) this.#lateness.observe(lateness / 1000);
    if (run.startedAt === null) return;
    this.#durations.observe({ task }, Math.max(0, run.finishedAt - run.startedAt) / 1000);
  }
}
