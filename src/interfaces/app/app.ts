// One open database, the operations on it, and the node that may be running.
import { z } from "zod";
import { invalid, messageOf, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Door } from "../../core/model/change.js";
import { check } from "../../core/model/check.js";
import { positiveMs } from "../../core/model/fields.js";
import type { Logger } from "../../core/model/logger.js";
import type { Role } from "../../core/model/node.js";
import { migrate, requireMigrated } from "../../core/store/migrations/migrate.js";
import { openDatabase } from "../../core/store/open.js";
import { type Database, forEngine } from "../../core/store/sql/database.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type EventName, Events, type Listener } from "../../engine/node/events.js";
import { stuckLoops } from "../../engine/node/loop.js";
import type { Timers } from "../../engine/node/node.js";
import { Outages } from "../../engine/node/outages.js";
import { addDeclaredCalendars } from "../../operations/calendars/declared.js";
import { Scope, SettingsCache } from "../../operations/scope/scope.js";
import { writesEnded } from "../../operations/scope/writes-under-way.js";
import { type Config, checkConfig, DEFAULT_DATABASE, START_ROLES } from "./config.js";
import { createLogger } from "./logger.js";
import { ownSettingsOf, pendingSettings, publishSettings } from "./publish.js";
import { planCall, type RunDueOptions, type RunDueResult, runDue } from "./run-due.js";
import { RunningNode } from "./running-node.js";

const startSchema = z.strictObject({ only: z.array(z.enum(START_ROLES)).min(1).optional() });

/** Without `only`, the scheduler and the worker. "admin" starts nothing: see `handler`. */
export type StartOptions = z.input<typeof startSchema>;

export const LOOP_IS_STUCK = "loop is stuck";

export interface Health {
  ok: boolean;
  problems: string[];
}

export function openConfigured(config: Config): Promise<Database> {
  const { database = DEFAULT_DATABASE, schema, clock, poolSize } = config;
  return openDatabase(database, {
    schema,
    clock,
    poolSize,
    timeout: timerOf(config, "databaseTimeout", "20s"),
  });
}

export class App {
  readonly config: Config;
  readonly database: Database;
  /** The operator's view. */
  readonly scope: Scope;
  readonly logger: Logger;
  readonly events: Events;
  readonly timers: Timers;
  #onOutdated!: (error: TidebeatError) => void;
  /** Resolves when the node begins to stop by itself, because a migration has left it behind. */
  readonly outdated = new Promise<TidebeatError>((resolve) => {
    this.#onOutdated = resolve;
  });
  #running: RunningNode | undefined;
  /** The calls of `runDue` that are under way, each with the means to stop it. */
  readonly #calls = new Map<Promise<unknown>, AbortController>();
  /** Starts and stops happen one after another. */
  #turn: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  private constructor(
    config: Config,
    database: Database,
    timers: Timers,
    door: Door,
    actor: string | null,
  ) {
    this.config = config;
    this.database = database;
    this.timers = timers;
    this.scope = new Scope(database, new SettingsCache(ownSettingsOf(config)), {
      tenant: null,
      restricted: false,
      actor,
      door,
    });
    this.logger = config.logger ?? createLogger(config.logLevel ?? "warn");
    this.events = new Events(this.logger);
    for (const [name, listener] of Object.entries(config.on ?? {})) {
      if (listener) this.events.on(name as EventName, listener as Listener<EventName>);
    }
  }

  /** Opens and migrates; starts nothing. */
  static async open(
    config: Config,
    door: Door = "code",
    actor: string | null = null,
  ): Promise<App> {
    checkConfig(config);
    const timers = {
      maxInterval: timerOf(config, "maxInterval", "5s"),
      lease: timerOf(config, "lease", "20s"),
      drain: durationMs(config.drain ?? "30s", "drain"),
    };
    const database = await openConfigured(config);
    try {
      await (config.migrate === false ? requireMigrated(database) : migrate(database));
      const app = new App(config, database, timers, door, actor);
      const pending = await app.scope.read((context) => pendingSettings(context, "client"));
      if (pending.length > 0)
        await app.scope.write((context) => publishSettings(context, "client"));
      await addDeclaredCalendars(app.scope, config.calendars);
      return app;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** A node that has not joined or started. */
  createNode(roles: readonly Role[], timers: Partial<Timers> = {}): RunningNode {
    const { logger, events } = this;
    const database = forEngine(this.database);
    const patientScope = this.scope.seenAs({ actor: "tidebeat", door: "system" });
    const outages = new Outages(logger, (error) => {
      this.#onOutdated(error);
      this.stop().catch(() => {});
    });
    const scope = patientScope.on(database);
    const shared = { database, scope, patientScope, logger, events, outages };
    return new RunningNode(
      { ...shared, timers: { ...this.timers, ...timers } },
      this.config,
      roles,
    );
  }

  start(options: StartOptions = {}): Promise<void> {
    return this.#inTurn(async () => {
      const { only = ["scheduler", "worker"] } = check(startSchema, options, "the options");
      if (this.#running)
        throw new TidebeatError("conflict", "it has been started already; stop it first");
      const running = this.createNode(only);
      try {
        await running.start();
      } catch (error) {
        await running.stop();
        throw error;
      }
      this.#running = running;
    });
  }

  /** Each call is a node of its own, so calls may overlap each other and a started node. */
  async runDue(options: RunDueOptions = {}): Promise<RunDueResult> {
    const plan = planCall(options, this.config, this.timers);
    const stop = new AbortController();
    const call = runDue(this.createNode(plan.roles, plan.timers), plan, stop.signal);
    this.#calls.set(call, stop);
    return call.finally(() => this.#calls.delete(call));
  }

  /** Stops the loops gracefully. Operations go on working, and it can be started again. */
  stop(): Promise<void> {
    return this.#inTurn(async () => {
      for (const stop of this.#calls.values()) stop.abort();
      await Promise.all([this.#running?.stop(), Promise.allSettled(this.#calls.keys())]);
      this.#running = undefined;
    });
  }

  close(): Promise<void> {
    this.#closed ??= this.stop()
      .finally(() => writesEnded(this.database))
      .finally(() => this.database.close());
    return this.#closed;
  }

  /** Whether the database answers, and none of this node's loops is stuck. */
  async health(): Promise<Health> {
    const stuck = this.#running ? stuckLoops(this.#running.node) : [];
    const problems = stuck.map((name) => `the ${name} ${LOOP_IS_STUCK}`);
    // Opening the scope reads the database, and checks its format.
    await this.scope.read(function* () {}).catch((error) => problems.push(messageOf(error)));
    return { ok: problems.length === 0, problems };
  }

  /** The zone of whatever names none, as the database has it. */
  defaultZone(): Promise<string> {
    // biome-ignore lint/correctness/useYield: the context has it already.
    return this.scope.read(function* ({ settings }) {
      return settings.timezone;
    });
  }

  #inTurn(action: () => Promise<void>): Promise<void> {
    const result = this.#turn.then(action);
    this.#turn = result.catch(() => {});
    return result;
  }
}

function timerOf(
  config: Config,
  key: "maxInterval" | "lease" | "databaseTimeout",
  fallback: string,
): number {
  const length = positiveMs(config[key] ?? fallback, key);
  if (length > DAY) throw invalid(key, `${quote(config[key])} is longer than a day; shorten it`);
  return length;
}
