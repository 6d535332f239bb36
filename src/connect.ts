import type { EventName, Listener } from "./engine/node/events.js";
import { App, type Health, type StartOptions } from "./interfaces/app/app.js";
import { type Config, checkConfig } from "./interfaces/app/config.js";
import { type Client, clientFor } from "./interfaces/app/operations.js";
import type { RunDueOptions, RunDueResult } from "./interfaces/app/run-due.js";
import {
  currentTest,
  refusedUnderTest,
  type Test,
  yieldingToTests,
} from "./interfaces/app/under-test.js";
import {
  checkHandlerOptions,
  type Handler,
  type HandlerOptions,
} from "./interfaces/http/options.js";

export interface Tidebeat extends Client {
  /** Starts the scheduler and the worker. */
  start(options?: StartOptions): Promise<void>;
  /** In place of `start`: fires, rescues and runs what is due, and then returns. */
  runDue(options?: RunDueOptions): Promise<RunDueResult>;
  /** Stops them gracefully, and keeps the database open. */
  stop(): Promise<void>;
  /** Stops gracefully, and closes the database. */
  close(): Promise<void>;
  /** Gives a function that removes the listener. */
  on<Name extends EventName>(name: Name, listener: Listener<Name>): () => void;
  /** Whether the database answers, and none of this node's loops is stuck. */
  health(): Promise<Health>;
  /** The admin and the API as a fetch handler, to mount in an application: see `toNodeHandler`. */
  handler<Context = unknown>(options?: HandlerOptions<Context>): Handler<Context>;
}

/** Opens the database and migrates it. Nothing runs until `start`. */
export async function connect<Inputs extends readonly unknown[]>(
  config: Config<Inputs> = {},
): Promise<Tidebeat> {
  const test = currentTest();
  if (test) return standIn(test, config as Config);
  const app = await App.open(config as Config);
  const client = clientFor(app.database, app.scope);
  return {
    ...yieldingToTests(client, [config.database, app.database.label]),
    start: (options) => (currentTest() ? refuse("start") : app.start(options)),
    runDue: (options) => (currentTest() ? refuse("runDue") : app.runDue(options)),
    stop: () => app.stop(),
    close: () => app.close(),
    on: (name, listener) => app.events.on(name, listener),
    health: () => (currentTest() ? healthy() : app.health()),
    handler: (options = {}) => handlerOnUse(app, options),
  };
}

/** For a handler that connects under a test. Opening the database would already migrate it. */
function standIn(test: Test, config: Config): Tidebeat {
  checkConfig(config);
  return {
    ...yieldingToTests(test.client, [config.database]),
    start: () => refuse("start"),
    runDue: () => refuse("runDue"),
    stop: async () => {},
    close: async () => {},
    on: () => () => {},
    health: healthy,
    handler: () => () => refuse("handler"),
  };
}

const healthy = async (): Promise<Health> => ({ ok: true, problems: [] });

const refuse = (call: string) =>
  Promise.reject(refusedUnderTest(`${call}()`, "call it outside of handlers"));

/** Loads the web framework with the first request, so that other users of the library never do. */
function handlerOnUse<Context>(app: App, options: HandlerOptions<Context>): Handler<Context> {
  checkHandlerOptions(options);
  let loaded: Promise<Handler<Context>> | undefined;
  return async (request, context) => {
    if (currentTest()) return refuse("handler");
    loaded ??= import("./interfaces/site/site.js").then(({ createHandler }) =>
      createHandler(app, options),
    );
    return (await loaded)(request, context);
  };
}
