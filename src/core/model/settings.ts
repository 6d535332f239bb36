// The part of the configuration that is stored in the database, so that every process and
// command sees the same settings, with or without a config file.
import { durationMs } from "../timing/duration.js";
import type { CeleryApp } from "./celery-app.js";
import { PUBLIC_TENANT } from "./fields.js";
import { inputSchemaOf, type JsonSchema } from "./input-schema.js";
import {
  type OwnRouting,
  overrideRoute,
  overrideRouting,
  type Route,
  type Routing,
} from "./route.js";
import type { CatchUp, Overlap } from "./schedule-fields.js";
import type { Task, TaskOptions } from "./task.js";
import { limitsRuns, type Quotas, type Retention } from "./tenant.js";
import { fitsPattern } from "./text.js";
import type { LimitKind, WorkControl, WorkLimit } from "./work-limit.js";

export interface Defaults {
  timezone?: string | undefined;
  catchUp?: CatchUp | undefined;
  catchUpWithin?: string | undefined;
  overlap?: Overlap | undefined;
  queue?: string | undefined;
  /** For this app's tasks that have no `attempts` and are not `atMostOnce`. */
  attempts?: number | undefined;
}

export interface AppSettings {
  defaults?: Defaults | undefined;
  routes?: Route[] | undefined;
  limits?: { [Kind in `${LimitKind}s`]?: Record<string, WorkLimit> | undefined } | undefined;
  retention?: Retention | undefined;
  tenantDefaults?: Quotas | undefined;
  /** Whether some node delivers alerts to a webhook. Its URL stays out of the database. */
  webhook?: boolean | undefined;
  /** Set for an app that was imported from Python. */
  celery?: CeleryApp | undefined;
}

const ANNOUNCED = [
  "queue",
  "priority",
  "expiresIn",
  "concurrency",
  "rateLimit",
  "atMostOnce",
  "maxCrashes",
  "mask",
] as const;

/** What other nodes need to know of a task that they do not define. */
export type TaskProfile = Pick<TaskOptions, (typeof ANNOUNCED)[number]> & {
  inputSchema?: JsonSchema | undefined;
};

export function profileOf(task: Task): TaskProfile {
  const options = Object.fromEntries(ANNOUNCED.map((key) => [key, task[key]]));
  return { ...options, inputSchema: inputSchemaOf(task) };
}

export interface StoredSettings {
  /** Oldest first. */
  apps: Map<string, AppSettings>;
  tasks: Map<string, TaskProfile>;
  controls: Record<LimitKind, Map<string, WorkControl>>;
  /** Some tenant has, or has had, a quota on its runs. */
  tenantsLimitRuns?: boolean;
}

/** What this process was configured with. */
export interface OwnSettings {
  app: string;
  settings: AppSettings;
  tasks: ReadonlyMap<string, Task>;
}

/** The fields of a schedule that follow the defaults where it sets none. */
export const INHERITABLE_FIELDS = ["timezone", "catchUp", "catchUpWithin", "overlap"] as const;
const MOST_CACHED = 10_000;

/** What is set under this name, and then under each pattern that it fits, the longest first. */
function fitting<Value>(name: string, entries: Iterable<[string, Value]>): Value[] {
  return [...entries]
    .filter(([pattern]) => fitsPattern(name, pattern))
    .sort(
      ([a], [b]) =>
        Number(b === name) - Number(a === name) || b.length - a.length || (a < b ? -1 : 1),
    )
    .map(([, value]) => value);
}

/** One consistent reading of the stored settings, with this process's own laid over it. */
export class Settings {
  readonly stored: StoredSettings;
  readonly own: OwnSettings;
  /** The database's defaults: each is that of the oldest app that sets it. */
  readonly defaults: Defaults;
  /** This app's defaults where they are not the database's. They are written into its schedules. */
  readonly ownDefaults: Omit<Defaults, "queue" | "attempts"> = {};
  readonly #apps: AppSettings[];
  #celeryTasks: Set<string> | undefined;
  readonly #routes = new Map<string, Route>();
  readonly #limits: Record<LimitKind, Map<string, WorkControl>> = {
    task: new Map(),
    queue: new Map(),
  };
  readonly #routings = new Map<string, Routing>();

  constructor(stored: StoredSettings, own: OwnSettings) {
    this.stored = stored;
    this.own = own;
    const others = [...stored.apps].filter(([app]) => app !== own.app).map(([, app]) => app);
    this.#apps = [{ ...stored.apps.get(own.app), ...own.settings }, ...others];
    const newestFirst = [...stored.apps.values()].reverse();
    this.defaults = Object.assign({}, ...newestFirst.map((app) => app.defaults));
    for (const key of INHERITABLE_FIELDS) {
      const value = own.settings.defaults?.[key];
      if (value && value !== this.defaults[key]) Object.assign(this.ownDefaults, { [key]: value });
    }
  }

  get timezone(): string {
    return this.defaults.timezone ?? "UTC";
  }

  get retention(): Retention | undefined {
    return this.#first((app) => app.retention);
  }

  get hasWebhook(): boolean {
    return this.#apps.some((app) => app.webhook);
  }

  /** If not, no tenant has a quota on its runs, and making one need not read any tenant. */
  get mayLimitRuns(): boolean {
    return this.stored.tenantsLimitRuns || limitsRuns(this.#first((app) => app.tenantDefaults));
  }

  /** This process's own app comes first, and then the others, oldest first. */
  get celeryApps(): CeleryApp[] {
    return this.#apps.flatMap((app) => app.celery ?? []);
  }

  /** The names of the imported apps' tasks. */
  get celeryTasks(): ReadonlySet<string> {
    this.#celeryTasks ??= new Set(this.celeryApps.flatMap(({ tasks }) => tasks));
    return this.#celeryTasks;
  }

  task(name: string): TaskProfile | undefined {
    return this.own.tasks.get(name) ?? this.stored.tasks.get(name);
  }

  inputSchema(name: string): JsonSchema | undefined {
    const own = this.own.tasks.get(name);
    return own ? inputSchemaOf(own) : this.stored.tasks.get(name)?.inputSchema;
  }

  /** Of all tasks that this process defines, or that a node has announced. */
  taskNames(): string[] {
    return [...new Set([...this.own.tasks.keys(), ...this.stored.tasks.keys()])].sort();
  }

  /** Each app's first route that fits, with this app's first. */
  route(task: string): Route {
    let route = this.#routes.get(task);
    if (!route) {
      const [own, ...others] = this.#apps.map((app) =>
        app.routes?.find((candidate) => fitsPattern(task, candidate.task)),
      );
      // Another app's catch-all for its own fleet must not capture a task that a node defines.
      const usable = others.filter((other) => !this.task(task) || other?.task !== "*");
      route = [...usable.reverse(), own].reduce<Route>(overrideRoute, { task });
      if (this.#routes.size < MOST_CACHED) this.#routes.set(task, route);
    }
    return route;
  }

  /** In milliseconds, for a run that names none. */
  expiresIn(task: string): number | null {
    const text = this.route(task).expiresIn ?? this.task(task)?.expiresIn;
    return text === undefined ? null : durationMs(text, "expiresIn");
  }

  /** A run's own routing takes precedence; then come its route, its task's options and the defaults. */
  routing(task: string, own: OwnRouting = {}): Routing {
    let routed = this.#routings.get(task);
    if (!routed) {
      const [route, profile] = [this.route(task), this.task(task)];
      routed = {
        queue:
          route.queue ?? profile?.queue ?? this.#first((app) => app.defaults?.queue) ?? "default",
        priority: route.priority ?? profile?.priority ?? 0,
        exchange: route.exchange ?? null,
        routingKey: route.routingKey ?? null,
        ownRouting: 0,
      };
      if (this.#routings.size < MOST_CACHED) this.#routings.set(task, routed);
    }
    return overrideRouting(routed, own);
  }

  /** Controls go before the configuration, and that before the task's own options. */
  limit(kind: LimitKind, name: string): WorkControl {
    let limit = this.#limits[kind].get(name);
    if (!limit) {
      const controls = fitting(name, this.stored.controls[kind]);
      const configured = this.#first((app) => {
        const found = fitting(name, Object.entries(app.limits?.[`${kind}s`] ?? {}));
        return found.length > 0 ? found : undefined;
      });
      const defined = kind === "task" ? this.task(name) : undefined;
      const limits = [...controls, ...(configured ?? []), defined];
      limit = {
        paused: controls.find(({ paused }) => paused)?.paused,
        concurrency: limits.find((one) => one?.concurrency)?.concurrency,
        rateLimit: limits.find((one) => one?.rateLimit)?.rateLimit,
      };
      if (this.#limits[kind].size < MOST_CACHED) this.#limits[kind].set(name, limit);
    }
    return limit;
  }

  /** The defaults for tenants do not apply to `public`, which is the operator's own. */
  quotas(tenant: { id: string; quotas: string }): Quotas {
    const defaults = tenant.id === PUBLIC_TENANT ? {} : this.#first((app) => app.tenantDefaults);
    return { ...defaults, ...(tenant.quotas === "{}" ? {} : JSON.parse(tenant.quotas)) };
  }

  #first<T>(pick: (app: AppSettings) => T | undefined): T | undefined {
    for (const app of this.#apps) {
      const value = pick(app);
      if (value !== undefined) return value;
    }
    return undefined;
  }
}
