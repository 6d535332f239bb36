// The preset on its performance page. Its crons are given at start, in UTC, and are not stored.
import { Logger, makeWorkerUtils, parseCronItems, run } from "graphile-worker";
import { FAILURE, TASKS } from "../harness/real-work.mjs";

const TASK = "noop";

export const cronStep = 60_000;

function presetFor(place, concurrentJobs) {
  const log = (level, message) =>
    level === "error" && !message.includes(FAILURE) && console.error(message);
  return {
    worker: {
      connectionString: place.address,
      concurrentJobs,
      maxPoolSize: 25,
      localQueue: { size: 500 },
      completeJobBatchDelay: 0,
      failJobBatchDelay: 0,
      logger: new Logger(() => log),
    },
  };
}

const isDrained = async (place) =>
  (await place.query("SELECT 1 FROM graphile_worker._private_jobs LIMIT 1")).length === 0;

export async function open(place) {
  const preset = presetFor(place, 24);
  const utils = await makeWorkerUtils({ preset });
  let [items, runner] = [[], undefined];
  return {
    async createSchedules(crons, instant) {
      const time = new Date(instant);
      const match = `${time.getUTCMinutes()} ${time.getUTCHours()} * * *`;
      items = crons.map(({ name, n }) => ({ task: TASK, identifier: name, match, payload: { n } }));
    },
    enqueue: (payload) => utils.addJob(TASK, payload),
    enqueueMany: (inputs) =>
      utils.addJobs(inputs.map((payload) => ({ identifier: TASK, payload }))),
    async start(handler) {
      const taskList = { [TASK]: (payload) => handler(payload) };
      const parsedCronItems = parseCronItems(items);
      runner = await run({ preset, taskList, parsedCronItems, noHandleSignals: true });
    },
    drained: () => isDrained(place),
    async close() {
      await runner?.stop();
      await utils.release();
    },
  };
}

/** It has no place for a result or a log line, so it stores neither, and deletes a finished job. */
export async function openForRealWork(place) {
  const preset = presetFor(place, 100);
  const utils = await makeWorkerUtils({ preset });
  let runner;
  return {
    enqueue: ({ task, tenant, input }) => utils.addJob(task, { tenant, ...input }),
    async start(handler) {
      const work = async (payload, { logger }) =>
        void (await handler(payload, (line) => logger.info(line)));
      const taskList = Object.fromEntries(TASKS.map((task) => [task, work]));
      runner = await run({ preset, taskList, parsedCronItems: [], noHandleSignals: true });
    },
    drained: () => isDrained(place),
    async close() {
      await runner?.stop();
      await utils.release();
    },
  };
}
