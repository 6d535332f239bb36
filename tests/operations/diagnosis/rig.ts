import { durationMs } from "../../../src/core/timing/duration.js";
import { defineTask } from "../../../src/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import { clientFor } from "../../../src/interfaces/app/operations.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp } from "../../support/index.js";

/** A Monday. */
export const START = "2027-03-01T00:10:00Z";

export const tasks = [
  defineTask("work", { run: () => "done" }),
  defineTask("break", {
    run() {
      throw new Error("no such account");
    },
  }),
];

export const hourly = { name: "report", task: "work", cron: "0 * * * *" };

/** An app with one node, which does all that falls due as the test moves the clock. */
export async function runningApp(database, config = {}) {
  const app = await createTestApp({ tasks, ...config }, { now: START, database });
  cleanUp(() => app.close());
  return app;
}

/** An app on a clock of the test's, with no node until `join` adds one whose loops stand still. */
export async function idleApp(database, config = {}, clock = { at: Date.parse(START) }) {
  const app = await App.open({
    ...{ tasks, logLevel: "silent", ...config },
    ...{ database, clock: { now: () => clock.at } },
  });
  cleanUp(() => app.close());
  return {
    ...clientFor(app.database, app.scope),
    clock,
    pass(duration) {
      clock.at += durationMs(duration, "duration");
    },
    async join(...roles) {
      const node = app.createNode(roles, { lease: durationMs("1 day", "lease") });
      await node.join();
      return node;
    },
  };
}

/** Fires all that is due. */
export async function fire(node) {
  while ((await node.scheduler.pass()) === 0);
}
