import { z } from "zod";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { ALERT_FORMATS, type AlertFormat } from "../../core/model/alert.js";
import type { CalendarInput } from "../../core/model/calendar.js";
import { check, forItem } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { LIMITS } from "../../core/model/limits.js";
import type { Logger } from "../../core/model/logger.js";
import { policyText, readTiming, timingText } from "../../core/model/plan.js";
import { type Route, routeSchema } from "../../core/model/route.js";
import { CATCH_UPS, OVERLAPS } from "../../core/model/schedule-fields.js";
import type { ScheduleInput, ScheduleInputs } from "../../core/model/schedule-input.js";
import { BLANK_SPEC, fixInstants, mergeSpec, readPatch } from "../../core/model/schedule-spec.js";
import type { AppSettings, Defaults } from "../../core/model/settings.js";
import {
  aFunction,
  checkTask,
  checkTaskInput,
  isTask,
  type Middleware,
  type Task,
} from "../../core/model/task.js";
import {
  checkQuotas,
  checkRetention,
  type Quotas,
  quotasSchema,
  type Retention,
  retentionSchema,
} from "../../core/model/tenant.js";
import { checkLimit, workLimitSchema } from "../../core/model/work-limit.js";
import { type DatabaseSource, NOT_A_SCHEMA_NAME, SCHEMA_NAME } from "../../core/store/address.js";
import type { Clock } from "../../core/store/sql/database.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY } from "../../core/timing/gregorian.js";
import { checkZone } from "../../core/timing/zone.js";
import { EVENT_NAMES, type EventName, type Listener } from "../../engine/node/events.js";
import type { BullmqOptions } from "../../integrations/bullmq/options.js";
import type { CeleryOptions } from "../../integrations/celery/options.js";
import {
  checkFollowOptions,
  type FollowOptions,
} from "../../integrations/celery-beat/follow/options.js";
import { readCalendars } from "../../operations/calendars/declared.js";
import { checkFleetOptions } from "./dispatching.js";

export const DEFAULT_DATABASE = "./tidebeat.db";
export const START_ROLES = ["scheduler", "worker", "admin"] as const;
export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;

/** `Inputs` are those of the tasks of `schedules`, and are inferred. */
export interface Config<Inputs extends readonly unknown[] = readonly unknown[]> {
  /** A `postgres://` URL, an SQLite file or a `pg.Pool`. Left out, it is ./tidebeat.db. */
  database?: DatabaseSource;
  /** The PostgreSQL schema for Tidebeat's tables. Default: the URL's `?schema=`, or the search path. */
  schema?: string;
  /** False refuses a database that lacks migrations, where otherwise they are applied. */
  migrate?: boolean;
  /** Whose declarations these are, where several services share a database. */
  app?: string;
  defaults?: Defaults;
  tasks?: readonly Task[];
  /** Each is written when it is missing, and when its declaration changes. None is ever removed. */
  calendars?: readonly CalendarInput[];
  /** Left out, this node leaves the app's declared schedules alone; `[]` retires them. */
  schedules?: ScheduleInputs<Inputs, { name: string }>;
  /** How many runs this node's worker has under way at once. Default 10. */
  concurrency?: number;
  /** The queues that this node serves. Default: all. */
  queues?: readonly string[];
  /** This node's scheduler fires only schedules with all of these labels. */
  labels?: Record<string, string>;
  routes?: readonly Route[];
  /** Concurrency and rate limits by name, across all nodes. */
  limits?: AppSettings["limits"];
  retention?: Retention;
  tenantDefaults?: Quotas;
  alerts?: {
    /** Gets a JSON POST when an incident opens, and when it is resolved. */
    webhook?: string | undefined;
    headers?: Record<string, string>;
    /** The body of that POST. Default "json"; each other is what that chat service takes. */
    format?: AlertFormat;
    /** Alike alerts that come within this time become one call, at its end. Default: none do. */
    group?: string;
    /** Gets a GET for as long as firing works. */
    heartbeat?: string | undefined;
    /** Default "1m". */
    heartbeatEvery?: string;
  };
  /** Outermost first. */
  middleware?: readonly Middleware[];
  on?: { [Name in EventName]?: Listener<Name> };
  /** The longest that a loop sleeps without looking at the database. Default "5s". */
  maxInterval?: string;
  /** How long a node may go unheard before its runs are rescued. Default "20s". */
  lease?: string;
  /** How long a stop waits for runs under way. Default "30s". */
  drain?: string;
  /** The deadline for a connection, a statement or a lock. Default "20s". */
  databaseTimeout?: string;
  /** The most connections to PostgreSQL that this process opens. At least 2; default 20. */
  poolSize?: number;
  /** Where `tidebeat start` serves the admin and the API. */
  admin?: { host?: string; port?: number };
  celery?: CeleryOptions;
  bullmq?: BullmqOptions;
  follow?: FollowOptions;
  logger?: Logger;
  /** For the built-in logger. Default "warn", and "info" in `tidebeat start`. */
  logLevel?: (typeof LOG_LEVELS)[number];
  /** Replaces the database's clock, in tests. */
  clock?: Clock;
}

/** Gives the configuration back as it is; it is there for the types. */
export function defineConfig<Inputs extends readonly unknown[]>(config: Config<Inputs>): Config {
  return config as Config;
}

// These values may be secret, so they are checked below, where a wrong one is not quoted back.
const secret = z.unknown().optional();
const hasMethod = (name: string, problem: string) =>
  z.custom((value) => typeof Object(value)[name] === "function", problem);
const limitsByName = z.record(field.name, workLimitSchema).optional();

const configSchema = z.strictObject({
  database: z
    .union([z.string().min(1), hasMethod("connect", "")], {
      error: "is not a URL, a file's path or a pg.Pool",
    })
    .optional(),
  schema: z.string().regex(SCHEMA_NAME, NOT_A_SCHEMA_NAME).optional(),
  migrate: z.boolean().optional(),
  app: field.name.optional(),
  defaults: z
    .strictObject({
      timezone: field.name.optional(),
      catchUp: z.enum(CATCH_UPS).optional(),
      catchUpWithin: field.duration.optional(),
      overlap: z.enum(OVERLAPS).optional(),
      queue: field.name.optional(),
      attempts: z.int().min(1).max(LIMITS.attempts).optional(),
    })
    .optional(),
  tasks: z.array(z.unknown()).optional(),
  calendars: z.array(z.unknown()).optional(),
  schedules: z.array(z.unknown()).optional(),
  concurrency: z.int().min(1).max(100_000).optional(),
  queues: z.array(field.name).min(1).optional(),
  labels: field.labels.optional(),
  routes: z.array(routeSchema).optional(),
  limits: z.strictObject({ tasks: limitsByName, queues: limitsByName }).optional(),
  retention: retentionSchema.optional(),
  tenantDefaults: quotasSchema.optional(),
  alerts: z
    .strictObject({
      webhook: secret,
      headers: z
        .record(z.string().regex(/^[\w-]+$/, "is not a header's name"), field.line(8_000))
        .optional(),
      format: z.enum(ALERT_FORMATS).optional(),
      group: field.duration.optional(),
      heartbeat: secret,
      heartbeatEvery: field.duration.optional(),
    })
    .optional(),
  middleware: z.array(aFunction).optional(),
  on: z
    .strictObject(Object.fromEntries(EVENT_NAMES.map((name) => [name, aFunction.optional()])))
    .optional(),
  maxInterval: field.duration.optional(),
  lease: field.duration.optional(),
  drain: field.duration.optional(),
  databaseTimeout: field.duration.optional(),
  poolSize: z.int().min(2).max(1_000).optional(),
  admin: z
    .strictObject({ host: field.name.optional(), port: z.int().min(0).max(65_535).optional() })
    .optional(),
  ...Object.fromEntries(FLEET_NAMES.map((fleet) => [fleet, secret])),
  follow: secret,
  logger: hasMethod("warn", "is not a logger with pino's debug, info, warn and error").optional(),
  logLevel: z.enum(LOG_LEVELS).optional(),
  clock: hasMethod("now", "is not a clock; give { now: () => milliseconds }").optional(),
});

/** Refuses all that can be found wrong without a database. */
export function checkConfig(config: Config): void {
  check(configSchema, config, "the configuration");
  if ("database" in config && config.database === undefined) {
    throw invalid(
      "database",
      `is undefined, as from an unset variable; set it, or leave the key out to use ${DEFAULT_DATABASE}`,
    );
  }
  const { defaults = {}, limits, alerts = {} } = config;
  if (defaults.timezone !== undefined) checkZone(defaults.timezone, "defaults.timezone");
  if (defaults.catchUpWithin !== undefined)
    durationMs(defaults.catchUpWithin, "defaults.catchUpWithin");
  for (const limit of [
    ...Object.values(limits?.tasks ?? {}),
    ...Object.values(limits?.queues ?? {}),
  ])
    checkLimit(limit);
  checkRetention(config.retention);
  checkQuotas(config.tenantDefaults ?? {});
  checkUrl(alerts.webhook, "alerts.webhook");
  // An alert that has waited for three days is dropped.
  if (alerts.group !== undefined && durationMs(alerts.group, "alerts.group") > DAY)
    throw invalid("alerts.group", `${quote(alerts.group)} is too long; give "1d" at most`);
  checkUrl(alerts.heartbeat, "alerts.heartbeat");
  if (alerts.heartbeatEvery !== undefined)
    field.positiveMs(alerts.heartbeatEvery, "alerts.heartbeatEvery");
  for (const route of config.routes ?? []) {
    for (const key of ["expiresIn", "timeLimit", "softTimeLimit"] as const) {
      if (route[key] != null) field.positiveMs(route[key], `routes.${key}`);
    }
  }
  checkFleetOptions(config);
  if (config.follow !== undefined) checkFollowOptions(config.follow);
  readCalendars(config.calendars ?? []);
  const tasks = tasksOf(config);
  config.schedules?.forEach((schedule, index) => {
    forItem(index, schedule, () => checkDeclaration(schedule, defaults, tasks));
  });
}

/** Without `tasks`, they are those that the declared schedules name. */
export function tasksOf(config: Config): Map<string, Task> {
  const listed =
    config.tasks ?? (config.schedules ?? []).map((schedule) => schedule?.task).filter(isTask);
  const tasks = new Map<string, Task>();
  listed.forEach((candidate, index) => {
    const task = forItem(index, candidate, () => checkTask(candidate));
    if ((tasks.get(task.name) ?? task) !== task) {
      throw invalid("tasks", `two tasks are named ${quote(task.name)}; rename one`);
    }
    tasks.set(task.name, task);
  });
  return tasks;
}

function checkDeclaration(
  schedule: ScheduleInput,
  defaults: Defaults,
  tasks: Map<string, Task>,
): void {
  const given = readPatch(schedule);
  for (const key of ["name", "task"] as const) if (!given[key]) throw invalid(key, "is required");
  const zone = (given.timezone === "tenant" ? null : given.timezone) ?? defaults.timezone ?? "UTC";
  const spec = fixInstants(mergeSpec(BLANK_SPEC, given), zone);
  readTiming(timingText(spec, zone));
  policyText(spec, defaults);
  checkTaskInput(isTask(schedule.task) ? schedule.task : tasks.get(spec.task), spec.input);
}

function checkUrl(url: unknown, name: string): void {
  if (
    url === undefined ||
    (typeof url === "string" && /^https?:\/\//i.test(url) && URL.canParse(url))
  )
    return;
  throw invalid(name, "is not a URL that starts with http:// or https://");
}
