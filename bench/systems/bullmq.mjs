// A concurrency in the range that its guide advises, and calls pipelined a thousand at a time.
import { FlowProducer, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { REDIS } from "../harness/places.mjs";

const PIPELINED = 1000;

function* inThousands(items) {
  for (let at = 0; at < items.length; at += PIPELINED) yield items.slice(at, at + PIPELINED);
}

export async function open(place, _config, { flows = false } = {}) {
  const connection = new Redis(REDIS, { maxRetriesPerRequest: null });
  const queue = new Queue(place.address, { connection });
  await queue.waitUntilReady();
  const producer = flows ? new FlowProducer({ connection }) : undefined;
  await producer?.waitUntilReady();
  // In a flow, a job's children are the ones that run before it.
  const step = (data, children) => ({ name: "noop", queueName: place.address, data, children });
  let worker;
  const upsert = ({ name, n, cron, timezone }) =>
    queue.upsertJobScheduler(name, { pattern: cron, tz: timezone }, { name: "noop", data: { n } });
  return {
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
    async start(handler) {
      const process = async (job) => handler(job.data, () => job.opts.prevMillis);
      worker = new Worker(place.address, process, { connection, concurrency: 100 });
      await worker.waitUntilReady();
    },
    countSchedules: () => queue.getJobSchedulersCount(),
    drained: async () => (await queue.getJobCountByTypes("waiting", "active")) === 0,
    countDone: () => queue.getCompletedCount(),
    async close() {
      await worker?.close();
      await producer?.close();
      await queue.close();
      connection.disconnect();
    },
  };
}
