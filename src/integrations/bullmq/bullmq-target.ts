import type { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { loadBullmq } from "../../core/loading/peers.js";
import type { Link } from "../../engine/dispatch/link.js";
import { loadRedis, unlessRefused } from "../../engine/dispatch/redis-connection.js";
import { preparedRedisLink, redisLink } from "../../engine/dispatch/redis-link.js";
import { ReplicaGuard } from "../../engine/dispatch/redis-sentinel.js";
import {
  type Backlog,
  type Delivery,
  type OutgoingRun,
  type Report,
  SENT,
  type SentRun,
  type Target,
} from "../../engine/dispatch/target.js";
import { JOB_ID_PREFIX, JobEvents, readJobs } from "./job-outcomes.js";
import { jobOf, type NewJob, queuesOn } from "./job-sender.js";
import type { BullmqSettings } from "./options.js";

/** Existing BullMQ queues. Nothing is loaded or opened until it is used. */
export class BullmqTarget implements Target {
  readonly name = "bullmq";
  /** BullMQ ignores a job whose id it already has. */
  readonly repeatsUncertainSends = true;
  readonly outcomeTimeout: number;
  readonly reports: JobEvents;
  readonly #settings: BullmqSettings;
  readonly #guard: ReplicaGuard;
  readonly #link: Link<{ redis: Redis; queue: (name: string) => Queue }>;

  constructor(settings: BullmqSettings) {
    const { redis: address, timeout, prefix } = settings;
    this.#settings = settings;
    this.outcomeTimeout = settings.outcomeTimeout;
    this.#link = preparedRedisLink(
      () => address,
      timeout,
      async (redis) => {
        if (!(await unlessRefused(redis.eval("return 1", 0)))) {
          throw new Error("it refuses Lua scripts (EVAL), without which BullMQ cannot work");
        }
        return { redis, queue: await queuesOn(redis, settings) };
      },
    );
    this.#guard = new ReplicaGuard(() => address, timeout);
    // Reading events blocks for up to a second, so it needs its own connection and a longer
    // timeout.
    const events = redisLink(() => address, Math.max(timeout, 1500));
    this.reports = new JobEvents(events, prefix);
  }

  async load(): Promise<void> {
    await loadBullmq();
    await loadRedis();
  }

  connect(): Promise<void> {
    return this.#link.use(() => {});
  }

  /**
   * BullMQ refuses an id that is a bare number. The id includes the run's creation time, because a
   * run in another database may have the same number, and BullMQ would take the two for one job.
   */
  externalIdOf({ id, createdAt }: { id: string; createdAt: number }): string {
    return `${JOB_ID_PREFIX}${id}-${createdAt.toString(36)}`;
  }

  async send(runs: OutgoingRun[]): Promise<Delivery[]> {
    const jobsByQueue = new Map<string | null, NewJob[]>();
    const refusals = runs.map((run): Delivery | undefined => {
      try {
        const job = jobOf(run, this.#settings);
        if (!jobsByQueue.has(run.queue)) jobsByQueue.set(run.queue, []);
        jobsByQueue.get(run.queue)?.push(job);
        return undefined;
      } catch (error) {
        return { status: "refused", problem: messageOf(error) };
      }
    });
    const deliveries = new Map<string | null, Delivery>();
    for (const [name, jobs] of jobsByQueue) deliveries.set(name, await this.#add(name ?? "", jobs));
    return runs.map((run, index) => refusals[index] ?? (deliveries.get(run.queue) as Delivery));
  }

  async #add(name: string, jobs: NewJob[]): Promise<Delivery> {
    this.reports.watch(name);
    let written = false;
    try {
      await this.#link.use(async ({ redis, queue }) => {
        const confirm = await this.#guard.beforeWriting(redis, `${this.#settings.prefix}:`);
        written = true;
        await queue(name).addBulk(jobs);
        await confirm();
      });
      return SENT;
    } catch (error) {
      return { status: written ? "unknown" : "unsent", problem: messageOf(error) };
    }
  }

  readonly lookUp = (runs: SentRun[]): AsyncIterable<Report[]> => {
    for (const { queue } of runs) if (queue !== null) this.reports.watch(queue);
    return readJobs(
      (work) => this.#link.use(({ redis }) => work(redis)),
      this.#settings.prefix,
      runs,
    );
  };

  findBacklogs(queues: (string | null)[]): Promise<Backlog[]> {
    return this.#link.use(async ({ redis }) => {
      const backlogs: Backlog[] = [];
      let clients: unknown;
      for (const queue of queues.filter((name) => name !== null)) {
        const key = `${this.#settings.prefix}:${queue}`;
        const counts = [
          redis.llen(`${key}:wait`),
          redis.zcard(`${key}:prioritized`),
          redis.llen(`${key}:active`),
        ];
        const [plain = 0, prioritized = 0, active = 0] = await Promise.all(
          counts.map(unlessRefused),
        );
        if (plain + prioritized === 0) continue;
        // A worker names its connection after its queue. Some hosts refuse to list connections.
        clients ??= await unlessRefused(redis.client("LIST"));
        const name = ` name=${this.#settings.prefix}:${Buffer.from(queue).toString("base64")}`;
        const isRead =
          typeof clients !== "string" ||
          clients.includes(`${name} `) ||
          clients.includes(`${name}:w:`);
        backlogs.push({ queue, waiting: plain + prioritized, isUnread: active === 0 && !isRead });
      }
      return backlogs;
    });
  }

  /** BullMQ leaves a job that a worker holds, and nothing more can be done about that one. */
  async revoke(runs: SentRun[]): Promise<string[]> {
    const added = runs.filter(({ queue }) => queue !== null && !queue.includes(":"));
    await this.#link.use(({ queue }) =>
      Promise.all(added.map((run) => queue(run.queue ?? "").remove(run.externalId))),
    );
    return runs.map(({ externalId }) => externalId);
  }

  async close(): Promise<void> {
    await Promise.all([this.reports.close(), this.#link.close(), this.#guard.close()]);
  }
}
