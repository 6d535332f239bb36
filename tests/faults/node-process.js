// One node of the fault suite. Its handlers keep a log of their own, outside the database.
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const { library, logFile, epoch, name, limits, crashCode, config } = JSON.parse(process.argv[2]);
const { connect, defineTask } = await import(library);

// The monotonic clock is the same in all processes, also in one whose wall clock is wrong.
const trueTime = () => epoch + Number(process.hrtime.bigint()) / 1e6;

function note(event, run, attempt, more) {
  const entry = { event, run, attempt, node: name, pid: process.pid, at: trueTime(), ...more };
  appendFileSync(logFile, `${JSON.stringify(entry)}\n`);
}

const logged = (task, options, work) =>
  defineTask(task, {
    maxCrashes: 1_000,
    ...options,
    async run(_, { id, attempt, scheduledFor, parents }) {
      note("start", id, attempt, { task, scheduledFor: scheduledFor.getTime() });
      const more = await work(attempt, parents);
      note("end", id, attempt);
      return { attempt, pid: process.pid, ...more };
    },
  });

function failAtFirst(attempt) {
  if (attempt === 1) throw new Error("not this time");
}

async function gather(_, parents) {
  const read = [];
  for await (const { id } of parents()) read.push(id);
  return { read };
}

const tasks = [
  logged("quick", {}, () => {}),
  logged("slow", {}, () => sleep(1_200)),
  logged("flaky", { attempts: 2, backoff: { initial: "100ms" } }, failAtFirst),
  logged("once", { atMostOnce: true }, () => sleep(200)),
  logged("limited", { concurrency: limits.concurrency }, () => sleep(80)),
  logged("metered", { rateLimit: { limit: limits.perSecond, per: "1s" } }, () => {}),
  logged("perAccount", { concurrency: { limit: 1, by: "account" } }, () => sleep(80)),
  logged("withdrawn", {}, () => sleep(100)),
  logged("gather", { attempts: 1_000, backoff: { initial: "100ms", factor: 1 } }, gather),
  defineTask("neighbour.echo", { maxCrashes: 1_000, run: (input) => input }),
  defineTask("neighbour.slow", { maxCrashes: 1_000, run: () => sleep(1_000) }),
  defineTask("neighbour.held", { maxCrashes: 1_000, run: () => sleep(1_000) }),
  defineTask("neighbour.crash", {
    maxCrashes: 2,
    run(_, { id, attempt }) {
      note("crash", id, attempt);
      process.exit(crashCode);
    },
  }),
];
const accepted = ({ id, attempt }) => note("accepted", id, attempt);
const on = { "run.succeeded": accepted, "run.failed": accepted };

// A node that cannot reach its database at boot exits, and a supervisor would start it again.
let beat;
for (;;) {
  try {
    beat ??= await connect({ ...config, tasks, on });
    await beat.start();
    break;
  } catch (error) {
    if (error.code !== "unavailable") throw error;
    await sleep(200);
  }
}
process.once("SIGTERM", () => beat.close());
console.log("ready");
