// Default settings, but for the concurrency.
import { connect, defineTask } from "tidebeat";
import { TASKS, TENANTS } from "../harness/real-work.mjs";

export const TASK = "noop";

const PROBE = "probe";

/** A schedule for every second, whose lateness a node in another process reports. */
export const probe = (n) => ({
  name: `probe${n}`,
  task: PROBE,
  input: { n: -1 },
  cron: "* * * * * *",
});

const scheduleOf = ({ name, n, cron, timezone }) => ({
  name,
  task: TASK,
  input: { n },
  cron,
  timezone,
});

export async function open(place, config = {}) {
  let handle;
  const run = (input, context) => handle(input, () => context.scheduledFor.getTime());
  const beat = await connect({
    database: place.address,
    tasks: [TASK, PROBE].map((name) => defineTask(name, { run })),
    concurrency: 100,
    ...config,
  });
  return {
    beat,
    createSchedules: (crons) => beat.schedules.createMany(crons.map(scheduleOf)),
    enqueue: (input) => beat.enqueue(TASK, input),
    enqueueMany: (inputs) => beat.enqueueMany(inputs.map((input) => ({ task: TASK, input }))),
    async enqueueFanIn(inputs, last) {
      const after = await beat.enqueueMany(inputs.map((input) => ({ task: TASK, input })));
      await beat.enqueue(TASK, last, { after });
    },
    enqueueChain: (inputs) =>
      beat.enqueueMany(
        inputs.map((input, n) => ({
          task: TASK,
          input,
          ref: `s${n}`,
          after: n ? [`s${n - 1}`] : [],
        })),
      ),
    start(handler, options) {
      handle = handler;
      return beat.start(options);
    },
    countSchedules: () => count(place, `tidebeat_schedules WHERE task = '${TASK}'`),
    drained: () => isDrained(place),
    countDone: () => count(place, `tidebeat_runs WHERE task = '${TASK}' AND state = 'succeeded'`),
    close: () => beat.close(),
  };
}

export async function openForRealWork(place) {
  let handle;
  const run = (input, { log }) => handle(input, log);
  const beat = await connect({
    database: place.address,
    tasks: TASKS.map((name) => defineTask(name, { attempts: 2, run })),
    concurrency: 100,
    logLevel: "error",
  });
  return {
    enqueue: ({ task, tenant, input }) => beat.enqueue(task, input, { tenant }),
    async start(handler) {
      handle = handler;
      await beat.tenants.sync(TENANTS.map((id) => ({ id })));
      await beat.start();
    },
    drained: () => isDrained(place),
    countDone: () => count(place, "tidebeat_runs WHERE task LIKE 'task-%' AND result IS NOT NULL"),
    close: () => beat.close(),
  };
}

const isDrained = async (place) =>
  (await place.query("SELECT 1 FROM tidebeat_active_runs LIMIT 1")).length === 0;

export async function count(place, from) {
  return Number((await place.query(`SELECT count(*) AS n FROM ${from}`))[0].n);
}
