// The peak memory of a node with Node's default flags, while it drains no-op runs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { timed, until } from "../harness/clock.mjs";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { enqueueNumbered } from "../harness/tally.mjs";
import { open } from "../systems/tidebeat.mjs";

const MOST_MB = 200;
const CONFIG = join(import.meta.dirname, "full-speed.config.mjs");
const COMMAND = join(import.meta.dirname, "../node_modules/tidebeat/dist/cli/main.js");
const PROGRAM = `import { connect } from "tidebeat";
  const { default: config } = await import(process.argv[1]);
  await (await connect({ ...config, database: process.argv[2] })).start();`;

const NODES = {
  "tidebeat start": (database) => [
    COMMAND,
    "start",
    "--only",
    "scheduler,worker",
    "--config",
    CONFIG,
    "--db",
    database,
  ],
  "beat.start()": (database) => ["--input-type=module", "--eval", PROGRAM, CONFIG, database],
};

async function measure(place, runs, args) {
  const system = await open(place);
  await enqueueNumbered(system, runs);
  await place.settle();
  const node = spawn(process.execPath, args, { cwd: import.meta.dirname, stdio: "inherit" });
  const ended = once(node, "exit");
  try {
    const took = await timed(() => until(system.drained, "the outcomes", { every: 50 }));
    const { result } = await system.beat.runs.wait(await system.beat.enqueue("peak"));
    return { peak: result, took };
  } finally {
    node.kill("SIGKILL");
    await Promise.all([ended, system.close()]);
  }
}

export default async function fullSpeed(kind, { scaled }) {
  const runs = scaled(150_000);
  for (const [name, argsFor] of Object.entries(NODES)) {
    const { peak, took } = await withPlace(kind, (place) =>
      measure(place, runs, argsFor(place.address)),
    );
    console.log(
      `${kind}: ${name} drains ${figure(runs)} runs in ${figure(took / 1000)} s, and peaks at ` +
        `${figure(peak)} MB; target under ${MOST_MB}, ${peak < MOST_MB ? "met" : "MISSED"}`,
    );
  }
}
