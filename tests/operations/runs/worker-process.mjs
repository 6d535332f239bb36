// A worker for tests to kill and freeze. It prints each start of a handler.
import { writeSync } from "node:fs";
import { connect, defineTask } from "../../../dist/index.js";

const [database, lease] = process.argv.slice(2);
const say = (line) => writeSync(1, `${line}\n`);

/** The first attempt lasts until SIGUSR2; any other answers at once. */
async function hold(_input, { attempt, log }) {
  log("holding");
  if (attempt === 1) await new Promise((resolve) => process.once("SIGUSR2", resolve));
  say(`answering ${attempt}`);
  return attempt;
}

const beat = await connect({
  database,
  lease,
  middleware: [
    ({ task, attempt }, next) => {
      const answer = next();
      say(`started ${task} ${attempt}`);
      return answer;
    },
  ],
  tasks: [
    defineTask("hold", { run: hold }),
    defineTask("once", { atMostOnce: true, run: hold }),
    defineTask("compute", {
      run(ms) {
        say("computing");
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
      },
    }),
    defineTask("report", { run: () => new Promise(() => {}) }),
    defineTask("exit", { run: () => process.exit(3) }),
    defineTask("poison", {
      attempts: 10,
      maxCrashes: 2,
      run: () => process.kill(process.pid, "SIGKILL"),
    }),
  ],
});
process.once("SIGTERM", () => {
  say("stopping");
  beat.close();
});
await beat.start({ only: ["worker"] });
say("ready");
