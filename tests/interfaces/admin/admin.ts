import { defineTask } from "../../../src/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import { clientFor } from "../../../src/interfaces/app/operations.js";
import { createHandler } from "../../../src/interfaces/site/site.js";
import { Simulation, TestClock } from "../../../src/interfaces/testing/simulation.js";
import { cleanUp } from "../../support/index.js";

/** A Thursday. Europe's clocks go forward on the Sunday after. */
export const START = Date.parse("2027-03-25T12:00:00Z");

/** Every test runs below it, so a link that forgets the base path leads nowhere. */
export const BASE = "/jobs";

/** An app with one node, on a clock that the test moves. */
export async function openAdmin({
  database = ":memory:",
  roles = ["scheduler", "worker"],
  moreTasks = [],
  ...config
} = {}) {
  const clock = new TestClock(START);
  const tasks = [
    defineTask("echo", { run: (input) => input }),
    defineTask("slow", {
      run({ ms }) {
        clock.instant += ms;
      },
    }),
    defineTask("fussy", {
      run({ error }, { log }) {
        log.info(`about to consider ${error}`);
        if (error) throw new Error(error);
        return "content";
      },
    }),
    ...moreTasks,
  ];
  const app = await App.open({
    database,
    clock,
    tasks,
    concurrency: 1,
    logLevel: "silent",
    ...config,
  });
  cleanUp(() => app.close());
  const node = app.createNode(roles, { maxInterval: Infinity });
  if (roles.length > 0) await node.join();
  const driver = new Simulation(node, clock);
  const beat = clientFor(app.database, app.scope);
  const handler = createHandler(app, { basePath: BASE });
  const keyFor = async (holder = {}) =>
    (await beat.keys.create({ name: "staff", role: "admin", ...holder })).key;
  const key = await keyFor();

  /** With `fields`, posts them as a form would. */
  async function request(path, fields?, as = key) {
    const response = await handler(
      new Request(`http://admin.test${BASE}${path}`, {
        ...(fields && { method: "POST", body: new URLSearchParams(fields) }),
        headers: { authorization: `Bearer ${as}` },
      }),
    );
    return { status: response.status, headers: response.headers, text: await response.text() };
  }

  const advance = (duration) => driver.runUntil(clock.after(duration, "duration"));
  return {
    app,
    beat,
    scope: app.scope,
    clock,
    driver,
    handler,
    key,
    keyFor,
    request,
    advance,
    settle: () => driver.settle(),
  };
}
