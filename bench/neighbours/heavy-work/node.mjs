// A node that serves the bystander and one neighbour. It starts when told, or at once after a crash.
import { connect, defineTask } from "tidebeat";
import { givenToChild } from "../../harness/children.mjs";
import { startCpuMeter } from "./cpu-meter.mjs";
import { INPUTS } from "./index.mjs";

const { address, name, seconds, scale } = givenToChild();
const { tasks = {}, config, onNode } = INPUTS[name];
function tick(_input, { scheduledFor }) {
  meter.started(scheduledFor);
  return Date.now();
}
const handlers = Object.entries({ ...tasks, tick });
const beat = await connect({
  ...{ database: address, logLevel: "silent", ...config },
  tasks: handlers.map(([task, run]) => defineTask(task, { run })),
});
const meter = startCpuMeter();
const scaled = (full) => Math.ceil(full * scale);

process.on("disconnect", () => process.exit(1));
process.on("message", async (message) => {
  if (message === "cpu") return process.send(meter.worst);
  const given = { beat, neighbour: beat.tenant("neighbour"), address, seconds, scaled };
  const work = message === "start" ? beat.start() : onNode?.(given);
  process.send(await Promise.resolve(work).then(() => null, String));
});
if (await beat.schedules.get("bystander: tick")) await beat.start();
process.send(null);
