import type { Job, JobsOptions, Queue } from "bullmq";
import type { Redis } from "ioredis";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { loadBullmq } from "../../core/loading/peers.js";
import { elementsOf } from "../../core/model/json-parts.js";
import type { OutgoingRun } from "../../engine/dispatch/target.js";
import type { BullmqSettings } from "./options.js";

export interface NewJob {
  name: string;
  /** JSON text. */
  data: string;
  opts: JobsOptions;
}

/** Throws if BullMQ could not take the run. */
export function jobOf(run: OutgoingRun, { jobOptions }: BullmqSettings): NewJob {
  if (run.queue === null) throw invalid("queue", "is needed: name the BullMQ queue in the route");
  if (run.queue.includes(":"))
    throw invalid("queue", `BullMQ allows no ":" in ${quote(run.queue)}`);
  if (elementsOf(run.args)?.length !== 0) {
    throw invalid("args", "a BullMQ job has no positional arguments; put them in input");
  }
  const { sizeLimit } = jobOptions;
  if (typeof sizeLimit === "number" && Buffer.byteLength(run.input) > sizeLimit) {
    throw invalid("input", `is over the sizeLimit of ${sizeLimit} bytes`);
  }
  // BullMQ keeps options that it does not know, which leaves `data` as the workers expect it.
  const tidebeat = {
    id: run.id,
    tenant: run.tenant,
    schedule: run.schedule,
    scheduledFor: new Date(run.scheduledFor).toISOString(),
    headers: JSON.parse(run.headers ?? "{}"),
  };
  const priority = run.priority ? { priority: run.priority } : {};
  const opts = { ...jobOptions, ...priority, jobId: run.externalId, tidebeat };
  return { name: run.task, data: run.input, opts };
}

/** Gives a function that finds the queue of a name, on this connection. */
export async function queuesOn(redis: Redis, { prefix }: BullmqSettings) {
  const bullmq = await loadBullmq();

  /** A job's data is already JSON text, and parsing it could round large numbers. */
  class TextJob extends bullmq.Job {
    override asJSON() {
      return { ...super.asJSON(), data: this.data };
    }
  }

  class TextQueue extends bullmq.Queue {
    protected override get Job(): typeof Job {
      return TextJob as unknown as typeof Job;
    }
  }

  // Each queue listens to the one connection.
  redis.setMaxListeners(0);
  const queues = new Map<string, Queue>();
  return (name: string): Queue => {
    const known = queues.get(name);
    if (known) return known;
    // The queue is the application's, so its stored settings are left as they are.
    const options = { connection: redis, prefix, skipMetasUpdate: true, skipVersionCheck: true };
    const queue = new TextQueue(name, options);
    // The link hears of the same errors.
    queue.on("error", () => {});
    queues.set(name, queue);
    return queue;
  };
}
