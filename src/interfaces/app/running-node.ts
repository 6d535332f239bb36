// The loops of one started process, wired together.

import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { VERSION } from "../../core/loading/embedded/version.cjs";
import { isBuiltInTask } from "../../core/model/built-in-tasks.js";
import type { NodeProfile, Role } from "../../core/model/node.js";
import { servedBy } from "../../core/model/serving.js";
import { withDefaultAttempts } from "../../core/model/task.js";
import { noteDeclarations } from "../../core/store/queries/nodes.js";
import { durationMs } from "../../core/timing/duration.js";
import { deliverAlerts } from "../../engine/node/alert-delivery.js";
import { Loop } from "../../engine/node/loop.js";
import type { Node, Part } from "../../engine/node/node.js";
import { Presence } from "../../engine/node/presence.js";
import { RecentSuccesses } from "../../engine/node/recent-successes.js";
import { emptyTally } from "../../engine/node/tally.js";
import { keepUp } from "../../engine/node/upkeep.js";
import { type Heartbeat, heartbeat } from "../../engine/scheduler/heartbeat.js";
import { Scheduler } from "../../engine/scheduler/scheduler.js";
import { Worker } from "../../engine/worker/worker.js";
import { defineBuiltInTasks } from "./built-in/definitions.js";
import { CalendarUpkeep } from "./calendar-upkeep.js";
import { type Config, tasksOf } from "./config.js";
import { configuredFleets, dispatchingParts, fleetsWithoutOutcomes } from "./dispatching.js";
import { followingParts } from "./following.js";
import {
  awaitsSync,
  declarationsDigest,
  publishAsScheduler,
  publishSettings,
  type SyncReport,
} from "./publish.js";
import { SteadyCleanup } from "./steady-cleanup.js";

const DEFAULT_CONCURRENCY = 10;

export class RunningNode {
  readonly node: Node;
  readonly presence: Presence;
  readonly scheduler: Scheduler | undefined;
  readonly worker: Worker;
  readonly heartbeat: Heartbeat | undefined;
  /** Why its latest call of the webhook failed, if it did. */
  webhookFailure: string | undefined;
  readonly #config: Config;
  readonly #profile: NodeProfile;
  readonly #digest: string | null;
  readonly #calendars: CalendarUpkeep;
  readonly #started: Part[] = [];
  #followers: Part[] = [];

  constructor(
    shared: Omit<Node, "id" | "successes" | "tally">,
    config: Config,
    roles: readonly Role[],
  ) {
    const node = {
      ...shared,
      id: `${hostname()}-${process.pid}-${randomBytes(3).toString("hex")}`,
      successes: new RecentSuccesses(),
      tally: emptyTally(),
    };
    const { concurrency = DEFAULT_CONCURRENCY, queues, alerts, middleware = [] } = config;
    const [fires, works] = [roles.includes("scheduler"), roles.includes("worker")];
    const own = works ? withDefaultAttempts(tasksOf(config), config.defaults?.attempts) : new Map();
    const tasks = new Map([...defineBuiltInTasks(node.patientScope), ...own]);
    const labels = config.labels && Object.keys(config.labels).length > 0 ? config.labels : null;
    const fleets = fires || works ? configuredFleets(config) : [];
    const withoutOutcomes = fleetsWithoutOutcomes(fleets, config);
    this.node = node;
    this.#config = config;
    this.#calendars = new CalendarUpkeep(node.scope, config.calendars);
    this.#digest = fires ? declarationsDigest(config) : null;
    this.#profile = {
      host: hostname(),
      pid: process.pid,
      roles: [...roles, ...fleets],
      concurrency,
      labels,
      tasks: [...tasks.keys()],
      queues: queues ? [...queues] : null,
      ...(withoutOutcomes.length > 0 && { withoutOutcomes }),
      ...(node.timers.betweenCalls !== undefined && { once: true }),
      version: VERSION,
      tzdata: process.versions.tz ?? "unknown",
    };
    this.presence = new Presence(node);
    const every = durationMs(alerts?.heartbeatEvery ?? "1m", "alerts.heartbeatEvery");
    this.heartbeat = alerts?.heartbeat ? heartbeat(alerts.heartbeat, every, node) : undefined;
    const onWorking = this.heartbeat?.ping;
    this.scheduler = fires ? new Scheduler(node, { labels, onWorking }) : undefined;
    this.worker = new Worker(node, {
      tasks,
      concurrency,
      middleware: middleware.map(
        (wrapper) => (context, next) =>
          isBuiltInTask(context.task) ? next() : wrapper(context, next),
      ),
      serves: (task, queue, settings) =>
        servedBy(this.#profile, { task, queue }, settings) === "worker",
    });
  }

  /** Registers the node and publishes its configuration. Starts no loop. */
  async join(): Promise<void> {
    const [{ presence, scheduler }, profile, digest] = [this, this.#profile, this.#digest];
    const config = this.#config;
    const report = await this.node.patientScope.write(function* (context) {
      if (digest !== null) yield* noteDeclarations(context.settings.own.app, digest);
      yield* presence.register(context, profile, digest);
      if (scheduler) return yield* publishAsScheduler(context, config, digest);
      yield* publishSettings(context, "node");
      return undefined;
    });
    // A first sync for thousands of tenants may have taken much of the lease.
    await presence.renew();
    if (report) this.#logSync(report);
  }

  async start(): Promise<void> {
    const { node, scheduler } = this;
    const fleets = await dispatchingParts(node, this.#profile, this.#config);
    this.#followers = scheduler ? await followingParts(node, this.#config) : [];
    await this.join();
    const ownTasks = this.#profile.tasks.filter((task) => !isBuiltInTask(task));
    await this.presence.start(ownTasks.length > 0);
    const upkeep = new Loop(node, "upkeep", () => this.keepUp());
    const alertDelivery = new Loop(node, "alerts", () => this.deliverAlerts());
    const cleanup = new SteadyCleanup(node.scope);
    const stopListening = node.database.listen(
      (topic) => topic === "outbox" && alertDelivery.wake(),
    );
    const listening: Part = { start() {}, stop: async () => stopListening() };
    for (const part of [
      listening,
      ...this.#followers,
      scheduler,
      this.worker,
      ...fleets,
      upkeep,
      alertDelivery,
      scheduler && new Loop(node, "retention", () => cleanup.pass()),
    ]) {
      if (!part) continue;
      this.#started.push(part);
      await part.start();
    }
    node.logger.info(
      {
        node: node.id,
        database: node.database.label,
        roles: this.#profile.roles.join(),
        tasks: ownTasks.length,
      },
      "started",
    );
  }

  /** The lease is kept until the last run has drained. */
  async stop(): Promise<void> {
    const parts = this.#started.splice(0);
    const stopAll = (some: Part[]) => Promise.allSettled(some.map((part) => part.stop()));
    // Firing stops first, so that a follower's last pass tells Django of every run. Sending stops
    // last, so that those runs still go out.
    const first = this.#followers.length > 0 ? [this.scheduler, ...this.#followers] : [];
    for (const next of first) await stopAll(parts.filter((part) => part === next));
    await stopAll(parts.filter((part) => !first.includes(part)));
    // If this fails, the task's next success resolves its incident.
    await this.node.successes.resolveIncidents(this.node.scope).catch(() => {});
    await this.presence.stop();
  }

  async keepUp(): Promise<number> {
    const [{ scope }, digest, config] = [this.node, this.#digest, this.#config];
    // The chores go first, so that a sync that keeps failing does not keep runs from their rescue.
    const pause = await keepUp(this.node);
    if (digest !== null && (await scope.read((context) => awaitsSync(context, digest)))) {
      this.#logSync(await scope.write((context) => publishAsScheduler(context, config, digest)));
    }
    const now = this.node.database.clock?.now() ?? Date.now();
    return this.scheduler && (await this.#calendars.step(now)) ? 0 : pause;
  }

  deliverAlerts(): Promise<number> {
    const { webhook: url, headers, format = "json", group } = this.#config.alerts ?? {};
    const groupMs = group === undefined ? 0 : durationMs(group, "alerts.group");
    const onCalled = (failure: string | undefined) => {
      this.webhookFailure = failure;
    };
    return deliverAlerts(this.node, url ? { url, headers, format, groupMs, onCalled } : undefined);
  }

  #logSync({ changed, warnings }: SyncReport): void {
    const { logger } = this.node;
    if (changed > 0) logger.info({ changed }, "declared schedules were synced");
    for (const warning of warnings) logger.warn({}, `declared schedules: ${warning}`);
  }
}
