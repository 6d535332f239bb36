import { connect, defineTask } from "../../../src/index.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp, until } from "../../support/index.js";

export const START = "2027-03-01T12:00:00.000Z";

/** The instant so many seconds after START. */
export const atSecond = (seconds) => new Date(Date.parse(START) + seconds * 1000);

export const noop = defineTask("noop", { run() {} });

/** An app on a clock that the test moves. */
export async function onTestClock(database, config = {}) {
  const t = await createTestApp(config, { database, now: START });
  cleanUp(() => t.close());
  return t;
}

/** An app on the real clock that has not been started. */
export async function open(database, config = {}) {
  const beat = await connect({ database, logLevel: "silent", drain: "0s", ...config });
  cleanUp(() => beat.close());
  return beat;
}

export async function startWorker(database, config = {}) {
  const beat = await open(database, config);
  await beat.start({ only: ["worker"] });
  return beat;
}

export const inState = (beat, { id }, state) =>
  until(
    async () => {
      const run = await beat.runs.get(id);
      return run.state === state && run;
    },
    { what: `run ${id} to be ${state}` },
  );

export const allFinished = (beat) =>
  until(async () => (await beat.runs.list({ finished: false, limit: 1 })).items.length === 0);

export const outcomesOf = async (beat, { id }) =>
  (await beat.runs.attempts(id)).map(({ outcome }) => outcome);

export const aborted = (signal) =>
  new Promise((resolve) =>
    signal.aborted
      ? resolve(signal.reason)
      : signal.addEventListener("abort", () => resolve(signal.reason)),
  );

/** A promise that the test settles. */
export function gate() {
  let open: (value?: unknown) => void;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
