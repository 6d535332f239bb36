// Real Celery workers, on names of their own in a shared broker. Their tasks: celery_fleet.py.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { connect } from "amqplib";
import { Redis } from "ioredis";
import { cleanUp } from "./clean-up.js";
import { projectRoot } from "./paths.js";
import { mustRun, runCli, startProcess, type TestProcess } from "./processes.js";
import { missing, services } from "./services.js";
import { tempFolder } from "./temp-folder.js";
import { until } from "./until.js";

/** For `describe.each(fleetKinds)("$name", (kind) => describe.skipIf(kind.skip)(…))`. */
export const fleetKinds = (["celery52", "celery56"] as const).flatMap((celery) =>
  (["redis", "rabbitmq"] as const).map((broker) => ({
    name: `Celery ${celery === "celery52" ? "5.2" : "5.6"} on ${broker}`,
    celery,
    broker,
    skip: missing(celery, broker, "redis"),
  })),
);

export const uniqueName = (stem: string) => `${stem}-${randomBytes(6).toString("hex")}`;

export async function withRedis<T>(work: (redis: Redis) => Promise<T>, url = services.redis) {
  const redis = new Redis(url);
  try {
    return await work(redis);
  } finally {
    redis.disconnect();
  }
}

export async function withChannel(work, url = services.rabbitmq) {
  const connection = await connect(url);
  try {
    const channel = await connection.createConfirmChannel();
    channel.on("error", () => {});
    return await work(channel);
  } finally {
    await connection.close();
  }
}

interface FleetOptions {
  celery?: "celery52" | "celery56";
  broker?: "redis" | "rabbitmq";
  /** A private broker, in place of the shared one. Nothing is cleaned up in it. */
  url?: string;
  /** Celery settings. */
  settings?: Record<string, unknown>;
  /** Python that runs after them, with `app` in scope. */
  python?: string;
  /** Django's DATABASES["default"], for django-celery-results (Celery 5.2 only). */
  django?: Record<string, unknown>;
}

/** One Celery application. Nothing runs until `startWorker`; everything goes after the test. */
export class CeleryFleet {
  /** The default queue. `named("x")` gives further names that are cleaned up too. */
  readonly queue = uniqueName("fleet");
  readonly brokerUrl: string;
  /** Tidebeat's `celery` option for this fleet, with no source of outcomes. */
  readonly options;
  /** The URL of the Redis result backend. */
  readonly results = services.redis;
  readonly #names = new Set([this.queue]);
  readonly #workers: TestProcess[] = [];
  readonly #python: string;
  readonly #process;

  constructor(options: FleetOptions) {
    const { celery = "celery56", broker = "redis", url, settings, python, django } = options;
    this.#python = services[celery];
    this.brokerUrl = url ?? services[broker];
    this.options = {
      broker: this.brokerUrl,
      defaultQueue: this.queue,
      controlExchange: this.queue,
      eventExchange: this.named("events"),
      eventQueue: this.named("event-queue"),
    };
    this.named("event-queue.commands");
    this.#names.add(`${this.queue}.pidbox`).add(`reply.${this.queue}.pidbox`);
    const allSettings = {
      broker_url: this.brokerUrl,
      result_backend: django ? "django-db" : this.results,
      result_expires: 600,
      task_default_queue: this.queue,
      control_exchange: this.options.controlExchange,
      event_exchange: this.options.eventExchange,
      accept_content: ["json", "pickle"],
      broker_connection_retry_on_startup: true,
      ...settings,
    };
    const env = {
      PYTHONPATH: join(projectRoot, "tests/support"),
      PYTHONDONTWRITEBYTECODE: "1",
      C_FORCE_ROOT: "1",
      FLEET_SETTINGS: JSON.stringify(allSettings),
      FLEET_PYTHON: python ?? "",
      ...(django && { FLEET_DJANGO: JSON.stringify(django) }),
    };
    this.#process = { cwd: tempFolder(), env };
    if (!url) cleanUp(() => (broker === "redis" ? this.#removeKeys() : this.#removeQueues()));
  }

  named(suffix: string) {
    const name = `${this.queue}-${suffix}`;
    this.#names.add(name);
    return name;
  }

  /** Starts a worker that sends events, and waits until it obeys remote control. */
  async startWorker({ queues = [] as string[], pool = "prefork", concurrency = 2 } = {}) {
    const args = `-m celery -A celery_fleet worker -E -P ${pool} -c ${concurrency} -l info
      -n ${uniqueName("worker")}@test --without-mingle --without-gossip --without-heartbeat`;
    const only = queues.length > 0 ? ["-Q", queues.join()] : [];
    const worker = startProcess(this.#python, [...args.split(/\s+/), ...only], this.#process);
    this.#workers.push(worker);
    await worker.waitFor("FLEET READY");
    return worker;
  }

  /** Changes the Python that later workers and scripts run after the settings. */
  configure(python: string) {
    this.#process.env.FLEET_PYTHON = python;
  }

  /** Runs a script with `app` and the tasks in scope, and gives what it printed. */
  async python(script: string) {
    const code = `from celery_fleet import *\n${script}`;
    return (await mustRun(this.#python, ["-c", code], this.#process)).trim();
  }

  /** Runs `tidebeat` in the app's folder and environment. */
  cli(...args: string[]) {
    return runCli(args, this.#process);
  }

  /** Runs `tidebeat import celery:APP`, and gives its report. */
  async importInto(database: string) {
    const flags = ["--db", database, "--python", this.#python, "--json"];
    const { code, stdout, output } = await this.cli("import", "celery:celery_fleet", ...flags);
    if (code !== 0) throw new Error(`The import failed:\n${output}`);
    return JSON.parse(stdout);
  }

  /** The tasks that workers have started; `args` and `kwargs` are Python's reprs. */
  calls() {
    const output = this.#workers.map((worker) => worker.stdout).join("");
    return [...output.matchAll(/^FLEET CALL (.*)\n/gm)].map((match) => JSON.parse(match[1]));
  }

  /** Waits for the call with this Celery id. */
  call(id: string) {
    return until(() => this.calls().find((call) => call.id === id), { what: `a call of ${id}` });
  }

  /** The ids of the messages in a queue, oldest first. On RabbitMQ they count as delivered once. */
  waiting(queue = this.queue): Promise<string[]> {
    if (this.brokerUrl === services.redis) {
      return withRedis(async (redis) =>
        (await redis.lrange(queue, 0, -1)).map((text) => JSON.parse(text).headers.id).reverse(),
      );
    }
    return withChannel(async (channel) => {
      const ids = [];
      for (let next = await channel.get(queue); next; next = await channel.get(queue))
        ids.push(next.properties.headers.id);
      return ids;
    });
  }

  /** How many messages of a queue wait for a consumer. */
  length(queue = this.queue): Promise<number> {
    return this.brokerUrl === services.redis
      ? withRedis((redis) => redis.llen(queue))
      : withChannel(async (channel) => (await channel.checkQueue(queue)).messageCount);
  }

  #removeKeys() {
    return withRedis(async (redis) => {
      const keys = await redis.keys(`*${this.queue}*`);
      if (keys.length > 0) await redis.del(keys);
    });
  }

  #removeQueues() {
    return withChannel(async (channel) => {
      for (const name of this.#names) {
        await channel.deleteQueue(name);
        await channel.deleteExchange(name);
      }
    });
  }
}

export const celeryFleet = (options: FleetOptions = {}) => new CeleryFleet(options);
