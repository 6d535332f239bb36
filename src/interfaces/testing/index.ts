// An app whose clock stands still until the test moves it.

import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { instant } from "../../core/model/fields.js";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { parseInstant, toIso } from "../../core/timing/instant.js";
import { checkZone } from "../../core/timing/zone.js";
import type { EventName, Listener } from "../../engine/node/events.js";
import { waitOptionsSchema } from "../../operations/runs/find.js";
import { App } from "../app/app.js";
import type { Config } from "../app/config.js";
import { type Client, clientFor } from "../app/operations.js";
import { underTest } from "../app/under-test.js";
import { Simulation, TestClock } from "./simulation.js";

/** How far `runs.wait` moves the clock, where it is given no timeout. */
const LONGEST_WAIT = "1 day";

export interface TestOptions {
  /** Where the clock starts. Default: the real time. */
  now?: Date | string;
  /** Default: SQLite, in memory. The configuration's own database is never opened. */
  database?: string;
}

export interface TestApp extends Client {
  now(): Date;
  /** Moves the clock, and runs all that falls due on the way, in order and each at its own time. */
  advance(duration: string): Promise<void>;
  advanceTo(instant: Date | string): Promise<void>;
  /** Moves the clock as if no node were up meanwhile, then lets the node catch up. */
  downFor(duration: string): Promise<void>;
  /** Runs all that is due now. */
  settle(): Promise<void>;
  on<Name extends EventName>(name: Name, listener: Listener<Name>): () => void;
  close(): Promise<void>;
}

const optionsSchema = z.strictObject({
  now: instant.optional(),
  database: z.string().min(1).optional(),
});

/** Takes the application's own configuration. Nothing reaches a broker, a webhook or Django. */
export async function createTestApp<Inputs extends readonly unknown[]>(
  config: Config<Inputs> = {},
  options: TestOptions = {},
): Promise<TestApp> {
  const { now = new Date(), database = ":memory:" } = check(optionsSchema, options, "the options");
  const { schema, migrate, follow, alerts, ...kept } = config as Config;
  for (const fleet of FLEET_NAMES) delete kept[fleet];
  const zone = checkZone(config.defaults?.timezone ?? "UTC", "defaults.timezone");
  const clock = new TestClock(parseInstant(now, zone, "now"));
  const app = await App.open({ logLevel: "silent", ...kept, database, clock });
  // Without `maxInterval: Infinity`, a long step of the clock would look like an outage.
  const node = app.createNode(["scheduler", "worker"], { maxInterval: Infinity });
  const client = clientFor(app.database, app.scope);
  const databaseNames = database === ":memory:" ? [] : [database, app.database.label];
  const driver = new Simulation(node, clock, (step) => underTest({ client, databaseNames }, step));
  const close = () => node.presence.stop().then(() => app.close());
  try {
    await node.join();
    await driver.settle();
  } catch (error) {
    await close();
    throw error;
  }

  return {
    ...withDrivenWait(client, driver),
    now: () => new Date(clock.now()),
    advance: async (duration) => driver.runUntil(clock.after(duration, "duration")),
    async advanceTo(given) {
      const end = parseInstant(given, zone, "instant");
      if (end < clock.now())
        throw invalid(
          "instant",
          `${quote(given)} is before ${toIso(clock.now())}; give a later one`,
        );
      await driver.runUntil(end);
    },
    downFor: async (duration) => driver.jumpTo(clock.after(duration, "duration")),
    settle: () => driver.settle(),
    on: (name, listener) => app.events.on(name, listener),
    close,
  };
}

/** Nothing would finish a run while a test waits for it, so waiting moves the clock. */
function withDrivenWait(client: Client, driver: Simulation): Client {
  const wait: Client["runs"]["wait"] = async (run, options = {}) => {
    if (driver.busy) return client.runs.wait(run, options);
    const { clock } = driver;
    const { timeout = LONGEST_WAIT } = check(waitOptionsSchema, options, "the options");
    const end = clock.after(timeout, "timeout");
    const id = typeof run === "object" && run !== null ? run.id : run;
    await driver.runUntil(end, async () => (await client.runs.get(id))?.finishedAt !== null);
    const current = await client.runs.get(id);
    if (current?.finishedAt !== null) return client.runs.wait(run);
    throw new TidebeatError("timeout", `run ${id} is still ${current.state} after ${timeout}`);
  };
  return {
    ...client,
    runs: { ...client.runs, wait },
    tenant: (id) => withDrivenWait(client.tenant(id), driver),
    as: (actor) => withDrivenWait(client.as(actor), driver),
  };
}
