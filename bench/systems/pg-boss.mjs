// Its quickest settings: crons checked every second, notifications, and large batches in bursts.
import { setTimeout as sleep } from "node:timers/promises";
import { PgBoss } from "pg-boss";
import { count } from "./tidebeat.mjs";

const QUEUE = "noop";

export const cronStep = 60_000;

const POLLING = {
  burstWhenBatchFull: true,
  pollingIntervalSeconds: 0.5,
  notifyPollingIntervalSeconds: 0.5,
};

async function openBoss(place) {
  const boss = new PgBoss({
    connectionString: place.address,
    useListenNotify: true,
    cronMonitorIntervalSeconds: 1,
  });
  let closed = false;
  boss.on("error", (error) => closed || console.error(error));
  await boss.start();
  await boss.createQueue(QUEUE, { notify: true });
  const open = `SELECT 1 FROM pgboss.job WHERE name = '${QUEUE}' AND state < 'completed' LIMIT 1`;
  return {
    boss,
    drained: async () => (await place.query(open)).length === 0,
    countDone: () => count(place, `pgboss.job WHERE name = '${QUEUE}' AND state = 'completed'`),
    close() {
      closed = true;
      return boss.stop({ graceful: false });
    },
  };
}

export async function open(place, _config, { timesWanted = false, flows = false } = {}) {
  const { boss, close, ...counts } = await openBoss(place);
  let closed = false;
  const step = (data, dependsOn) => ({ ref: `s${data.n}`, name: QUEUE, data, dependsOn });
  // By itself it looks for finished parents once a second at most, so here it is asked to all the time.
  async function resolveFlows(workerId) {
    boss.on("flow", () => boss.notifyWorker(workerId));
    for (; !closed; await sleep(2)) await boss.resolveFlow();
  }
  let resolving;
  return {
    async createSchedules(crons) {
      await Promise.all(
        crons.map(({ name, n, cron, timezone }) => {
          const precision = cron.split(" ").length === 6 ? "second" : "minute";
          return boss.schedule(QUEUE, cron, { n }, { key: name, tz: timezone, precision });
        }),
      );
    },
    enqueue: (data) => boss.send(QUEUE, data),
    enqueueMany: (inputs) =>
      boss.insert(
        QUEUE,
        inputs.map((data) => ({ data })),
      ),
    enqueueFanIn(inputs, last) {
      const parts = inputs.map((data) => step(data));
      return boss.flow([
        ...parts,
        step(
          last,
          parts.map(({ ref }) => ref),
        ),
      ]);
    },
    enqueueChain: (inputs) =>
      boss.flow(inputs.map((data, n) => step(data, n ? [`s${n - 1}`] : undefined))),
    async start(handler) {
      const options = {
        ...POLLING,
        batchSize: 1000,
        localConcurrency: 2,
        includeMetadata: timesWanted,
      };
      const workerId = await boss.work(QUEUE, options, async (jobs) => {
        // A job does not name its occurrence, so it is taken to be the second that it was made in.
        for (const job of jobs) handler(job.data, () => Math.floor(job.createdOn / 1000) * 1000);
      });
      if (flows) resolving = resolveFlows(workerId);
    },
    ...counts,
    countSchedules: () => count(place, "pgboss.schedule"),
    async close() {
      closed = true;
      await resolving;
      return close();
    },
  };
}

/** One queue, with the task and the tenant in a job's data, and its log line in its output. */
export async function openForRealWork(place) {
  const { boss, ...rest } = await openBoss(place);
  return {
    ...rest,
    enqueue: ({ task, tenant, input }) =>
      boss.send(QUEUE, { task, tenant, ...input }, { retryDelay: 1 }),
    start(handler) {
      const settle = async ({ id, data }) => {
        const logs = [];
        try {
          const result = await handler(data, (line) => logs.push(line));
          return { id, status: "completed", output: { result, logs } };
        } catch ({ message }) {
          return { id, status: "failed", output: { message, logs } };
        }
      };
      const options = { ...POLLING, batchSize: 50, localConcurrency: 2, perJobResults: true };
      return boss.work(QUEUE, options, (jobs) => Promise.all(jobs.map(settle)));
    },
  };
}
