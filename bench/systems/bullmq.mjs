// A concurrency in the range that its guide advises, and calls pipelined a thousand at a time.
import { createPostgresBackend, FlowProducer, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";

const PIPELINED = 1000;

function* inThousands(items) {
  for (let at = 0; at < items.length; at += PIPELINED) yield items.slice(at, at + PIPELINED);
}

function backendOn({ kind, address, server }) {
  if (kind === "postgres") {
    const connection = { connectionString: address, migrate: true };
    return { name: "bench", connection, factory: createPostgresBackend };
  }
  return { name: address, connection: new Redis(server, { maxRetriesPerRequest: null }) };
}

async function openQueue(place) {
  const backend = backendOn(place);
  const { name, connection, factory } = backend;
  const queue = new Queue(name, { connection }, factory);
  await queue.waitUntilReady();
  let worker;
  return {
    backend,
    queue,
    async work(process) {
      worker = new Worker(name, process, { connection, concurrency: 100 }, factory);
      await worker.waitUntilReady();
    },
    drained: async () => (await queue.getJobCountByTypes("waiting", "active")) === 0,
    countDone: () => queue.getCompletedCount(),
    async close() {
      await worker?.close();
      await queue.close();
      connection.disconnect?.();
    },
  };
}

export async function open(place, _config, { flows = false } = {}) {
  const { backend, queue, work, close, ...counts } = await openQueue(place);
  const { name: queueName, connection, factory } = backend;
  const producer = flows ? new FlowProducer({ connection }, factory) : undefined;
  await producer?.waitUntilReady();
  // In a flow, a job's children are the ones that run before it.
  const step = (data, children) => ({ name: "noop", queueName, data, children });
  const upsert = ({ name, n, cron, timezone }) =>
    queue.upsertJobScheduler(name, { pattern: cron, tz: timezone }, { name: "noop", data: { n } });
  return {
    ...counts,
    async createSchedules(crons) {
      for (const some of inThousands(crons)) await Promise.all(some.map(upsert));
    },
    enqueue: (data) => queue.add("noop", data),
    async enqueueMany(inputs) {
      for (const some of inThousands(inputs)) {
        await queue.addBulk(some.map((data) => ({ name: "noop", data })));
      }
    },
    enqueueFanIn: (inputs, last) =>
      producer.add(
        step(
          last,
          inputs.map((data) => step(data)),
        ),
      ),
    enqueueChain: (inputs) =>
      producer.add(inputs.reduce((before, data) => step(data, before && [before]), undefined)),
    start: (handler) => work(async (job) => handler(job.data, () => job.opts.prevMillis)),
    countSchedules: () => queue.getJobSchedulersCount(),
    async close() {
      await producer?.close();
      await close();
    },
  };
}

/** One queue, with the task as the job's name and the tenant in its data. */
export async function openForRealWork(place) {
  const { queue, work, drained, countDone, close } = await openQueue(place);
  const retried = { attempts: 2, backoff: { type: "fixed", delay: 1000 } };
  return {
    enqueue: ({ task, tenant, input }) => queue.add(task, { tenant, ...input }, retried),
    start: (handler) => work((job) => handler(job.data, (line) => job.log(line))),
    drained,
    countDone,
    close,
  };
}
