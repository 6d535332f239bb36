import { fork } from "node:child_process";
import { once } from "node:events";

/** Starts a script of the benchmark. `next()` gives its next message, and fails if it has ended. */
export function child(script, given, execArgv = process.execArgv) {
  const started = fork(new URL(`../${script}`, import.meta.url), [JSON.stringify(given)], {
    execArgv,
  });
  const ended = once(started, "exit");
  const messages = [];
  let wake;
  started.on("message", (message) => {
    messages.push(message);
    wake?.();
  });
  return {
    pid: started.pid,
    ended,
    async next() {
      const arrival = new Promise((resolve) => {
        wake = resolve;
      });
      if (messages.length === 0) await Promise.race([arrival, ended]);
      if (messages.length === 0) throw new Error(`${script} failed on ${JSON.stringify(given)}`);
      return messages.shift();
    },
    ask(message) {
      started.send(message);
      return this.next();
    },
  };
}

export const givenToChild = () => JSON.parse(process.argv[2]);

export const lastWord = (message) => process.send(message, () => process.exit(0));
