import { redactUrl } from "../../core/errors/redact-url.js";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import type { CeleryApp } from "../../core/model/celery-app.js";
import { isRecord } from "../../core/model/json-parts.js";
import { LONGEST_TIMER_MS } from "../../core/timing/duration.js";
import {
  type BrokerAddress,
  parseBrokerUrl,
  schemeOf,
  type TlsOptions,
} from "../../engine/dispatch/broker-url.js";
import { OptionReader } from "../../engine/dispatch/option-checks.js";
import { parseSentryDsn, type SentryProject } from "./sentry-dsn.js";

/** A broker's URL, or the URL with options. */
export type CeleryOptions =
  | string
  | {
      /** Celery's `broker_url`, for Redis, Sentinel or RabbitMQ. It may be a `;` list. */
      broker: string;
      /** Celery's `task_default_queue`. Default: the imported app's, or `celery`. */
      defaultQueue?: string;
      /** Learn outcomes from the events of workers that run with `-E`. */
      events?: boolean;
      /** Learn outcomes from a Redis result backend, or from django-celery-results' database. */
      results?: string;
      /** What precedes a task's id in the Redis backend. Default: `celery-task-meta-`. */
      resultKeyPrefix?: string;
      /** Celery's `result_backend_transport_options`, as written there. */
      resultTransportOptions?: Record<string, unknown>;
      /** The queue from which to take tasks that Python sends; `true` means `tidebeat`. */
      intake?: string | boolean;
      /** Send again, under the same id, when a send's outcome is unknown. The task may run twice. */
      repeatUncertain?: boolean;
      /** How long a run with no outcome blocks its schedule's `overlap`. Default: `1h`. */
      outcomeTimeout?: string;
      /** Also stop a task that has started, as `revoke(terminate=True)` does. */
      terminateOnCancel?: boolean;
      /** Celery's `broker_transport_options`, as written there. Those that name no key are ignored. */
      transportOptions?: Partial<TransportSettings> & Record<string, unknown>;
      /** For RabbitMQ queues that do not exist yet, such as `{ "x-max-priority": 10 }`. */
      queueArguments?: Record<string, unknown>;
      /** Celery's `control_exchange`. Default: `celery`. */
      controlExchange?: string;
      /** Celery's `event_exchange`. Default: `celeryev`. */
      eventExchange?: string;
      /** The RabbitMQ queue in which events wait for us. Each database needs its own. */
      eventQueue?: string;
      /** Node's TLS options, such as `ca`, for a `rediss://` or `amqps://` broker. */
      tls?: TlsOptions;
      /** With it, Sentry's cron monitors also hear when a run is sent, as they did from beat. */
      sentryDsn?: string;
      /** How long to wait for the broker's answer. Default: `15s`. */
      timeout?: string;
    };

export interface TransportSettings {
  global_keyprefix: string;
  priority_steps: number[];
  sep: string;
  fanout_prefix: boolean | string;
  fanout_patterns: boolean;
}

export interface CelerySettings {
  broker: BrokerAddress;
  defaultQueue: string;
  events: boolean;
  results: { redis: BrokerAddress; keyPrefix: string } | { django: string } | undefined;
  intake: string | undefined;
  repeatUncertain: boolean;
  outcomeTimeout: number;
  terminateOnCancel: boolean;
  transportOptions: TransportSettings;
  queueArguments: Record<string, unknown>;
  controlExchange: string;
  eventExchange: string;
  eventQueue: string | undefined;
  sentry: SentryProject | undefined;
  timeout: number;
  /** The imported apps, oldest first. */
  apps: readonly CeleryApp[];
  /** These settings, with an imported app's in place of what the options leave out. */
  withApps(apps: readonly CeleryApp[]): CelerySettings;
}

const RESULT_KEY = "celery-task-meta-";

const KEYS = [
  ...["broker", "defaultQueue", "events", "results", "resultKeyPrefix", "intake"],
  ...["repeatUncertain", "outcomeTimeout", "terminateOnCancel", "transportOptions"],
  ...["queueArguments", "controlExchange", "eventExchange", "eventQueue", "tls", "timeout"],
  ...["resultTransportOptions", "sentryDsn"],
];

export function checkCeleryOptions(
  value: unknown,
  apps: readonly CeleryApp[] = [],
): CelerySettings {
  const [app] = apps;
  const options = new OptionReader("celery", isRecord(value) ? value : { broker: value }, KEYS);
  const field = isRecord(value) ? "celery.broker" : "celery";
  const tls = options.object("tls");
  const wanted = options.value("intake");
  const intake =
    wanted === true ? "tidebeat" : wanted === false ? undefined : options.text("intake");
  const imported = app?.defaultQueue === intake ? undefined : app?.defaultQueue;
  const defaultQueue = options.text("defaultQueue") ?? imported ?? "celery";
  if (intake === defaultQueue) {
    throw invalid("celery.intake", `${quote(intake)} is the workers' queue; choose another name`);
  }
  const transport = { ...app?.transportOptions, ...options.object("transportOptions") };
  const transportOptions = transportOf(transport);
  const broker = withSentinel(
    parseBrokerUrl(field, options.value("broker"), tls),
    new OptionReader("celery.transportOptions", transport),
  );
  return {
    broker,
    defaultQueue,
    events: options.flag("events") ?? false,
    results: resultsOf(options, tls, app),
    intake,
    repeatUncertain: options.flag("repeatUncertain") ?? false,
    outcomeTimeout: options.milliseconds("outcomeTimeout", "1h"),
    terminateOnCancel: options.flag("terminateOnCancel") ?? false,
    transportOptions,
    queueArguments: options.object("queueArguments") ?? {},
    controlExchange: options.text("controlExchange") ?? app?.controlExchange ?? "celery",
    eventExchange: options.text("eventExchange") ?? app?.eventExchange ?? "celeryev",
    eventQueue: options.text("eventQueue"),
    timeout: Math.min(options.milliseconds("timeout", "15s"), LONGEST_TIMER_MS),
    sentry: parseSentryDsn("celery.sentryDsn", options.text("sentryDsn")),
    apps,
    withApps: (others) => checkCeleryOptions(value, others),
  };
}

/** Throws if a node could not send by this app's settings. */
export function checkCeleryApp(app: CeleryApp): void {
  checkCeleryOptions({ broker: "sentinel://", results: "sentinel://" }, [app]);
}

/** Adds what Celery keeps of a Sentinel in the transport options. */
function withSentinel(address: BrokerAddress, transport: OptionReader): BrokerAddress {
  if (!address.sentinel) return address;
  const login = transport.nested("sentinel_kwargs");
  const sentinel = {
    masterName: address.sentinel.masterName ?? transport.text("master_name"),
    username: login.secret("username"),
    password: login.secret("password"),
    isSecure: login.flag("ssl"),
  };
  return { ...address, sentinel };
}

function resultsOf(
  options: OptionReader,
  tls: TlsOptions | undefined,
  app: CeleryApp | undefined,
): CelerySettings["results"] {
  const url = options.text("results")?.trim();
  if (url === undefined) return undefined;
  const scheme = schemeOf(url);
  if (scheme?.kind === "redis" || /^rediss?:/i.test(url)) {
    const transport = new OptionReader("celery.resultTransportOptions", {
      master_name: app?.resultMasterName ?? undefined,
      ...options.object("resultTransportOptions"),
    });
    const mayUseTls = scheme?.form === "secure" || scheme?.form === "sentinel";
    const address = parseBrokerUrl("celery.results", url, mayUseTls ? tls : undefined);
    // Celery adds an underscore to a prefix that does not end in a separator.
    const global = transport.text("global_keyprefix", { mayBeEmpty: true });
    const own = global?.replace(/[^:_.-]$/, "$&_").concat(RESULT_KEY);
    const keyPrefix = options.text("resultKeyPrefix") ?? own ?? app?.resultKeyPrefix ?? RESULT_KEY;
    return { redis: withSentinel(address, transport), keyPrefix };
  }
  if (url === "django-db") {
    throw invalid("celery.results", `for "django-db", give the URL or file of Django's database`);
  }
  if (/^(db\+|cache\+|rpc:|amqps?:|mongodb|elasticsearch:|s3:)/i.test(url)) {
    const problem = "is not a Redis URL or Django's database; use `events` with other backends";
    throw invalid("celery.results", `${quote(redactUrl(url))} ${problem}`);
  }
  return { django: url };
}

function transportOf(values: Record<string, unknown>): TransportSettings {
  const path = "celery.transportOptions";
  const options = new OptionReader(path, values);
  const steps = options.value("priority_steps") ?? [0, 3, 6, 9];
  const isRising = (step: unknown, index: number, all: number[]) =>
    Number.isInteger(step) && Number(step) > (all[index - 1] ?? -1);
  if (!Array.isArray(steps) || steps.length === 0 || !steps.every(isRising)) {
    throw invalid(`${path}.priority_steps`, "must be rising whole numbers, such as [0, 3, 6, 9]");
  }
  const prefix = options.value("fanout_prefix");
  const settings = {
    global_keyprefix: options.text("global_keyprefix", { mayBeEmpty: true }) ?? "",
    priority_steps: steps,
    sep: options.text("sep") ?? "\x06\x16",
    fanout_prefix: typeof prefix === "string" ? prefix : (options.flag("fanout_prefix") ?? true),
    fanout_patterns: options.flag("fanout_patterns") ?? true,
  };
  // Ignoring a misspelt one would send every task to a list that no worker reads.
  const fold = (key: string) => key.toLowerCase().replaceAll("_", "");
  for (const key of Object.keys(values)) {
    const meant = Object.keys(settings).find((known) => fold(known) === fold(key));
    if (meant && meant !== key)
      throw invalid(`${path}.${key}`, `write it as Celery does: ${meant}`);
  }
  return settings;
}
