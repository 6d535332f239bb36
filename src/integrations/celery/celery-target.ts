import { randomUUID } from "node:crypto";
import { invalid, messageOf, quote } from "../../core/errors/tidebeat-error.js";
import type { Settings } from "../../core/model/settings.js";
import type { Work } from "../../core/store/sql/work.js";
import type {
  Backlog,
  Delivery,
  Feed,
  OutgoingRun,
  Report,
  SentRun,
  Target,
} from "../../engine/dispatch/target.js";
import { AmqpTransport } from "./amqp/amqp-transport.js";
import { asBeatWouldSend } from "./beat-headers.js";
import { type IntakeMessage, LONG_EXPIRED, type Publication, type Transport } from "./message.js";
import type { CelerySettings } from "./options.js";
import { DjangoBackend } from "./outcomes/django-backend.js";
import { eventReports, refinedReports } from "./outcomes/event-reports.js";
import { RedisBackend } from "./outcomes/redis-backend.js";
import type { ResultBackend } from "./outcomes/stored-result.js";
import { RedisTransport } from "./redis/redis-transport.js";
import { revokeMessage } from "./remote-control.js";
import { CheckIns } from "./sentry/check-ins.js";
import { publicationOf } from "./task-message.js";

export interface CelerySurroundings {
  /** Used where the `eventQueue` option is not set. */
  eventQueue?: string;
  /** Called with a problem that delays no run. */
  warn?(problem: string): void;
}

/** A fleet of Celery workers. Nothing is loaded or opened until it is used. */
export class CeleryTarget implements Target {
  readonly name = "celery";
  readonly repeatsUncertainSends: boolean;
  readonly outcomeTimeout: number;
  readonly reports: Feed<Report> | undefined;
  readonly lookUp: Target["lookUp"];
  /** The tasks that Python sends through us, and the commands with which it may revoke them. */
  readonly intake: { tasks: Feed<IntakeMessage>; commands: Feed<Buffer> } | undefined;
  readonly #transport: Transport;
  readonly #backend: ResultBackend | undefined;
  readonly #checkIns: CheckIns | undefined;
  /** Replaced when an app is imported, so the parts below ask for them at each use. */
  #settings: CelerySettings;

  constructor(settings: CelerySettings, { eventQueue, warn = () => {} }: CelerySurroundings = {}) {
    const { broker, events, intake, sentry } = settings;
    this.#settings = settings;
    const current = () => this.#settings;
    const backend = backendOf(current);
    const transport =
      broker.kind === "redis"
        ? new RedisTransport(current)
        : new AmqpTransport(current, settings.eventQueue ?? eventQueue ?? "tidebeat.events");
    this.#backend = backend;
    this.#transport = transport;
    this.#checkIns = sentry && new CheckIns(sentry, warn);
    this.repeatsUncertainSends = settings.repeatUncertain;
    this.outcomeTimeout = settings.outcomeTimeout;
    this.reports = events ? eventReports(transport.events()) : undefined;
    this.lookUp = backend && ((runs) => backend.lookUp(runs));
    this.intake = intake
      ? { tasks: transport.intake(intake), commands: transport.commands() }
      : undefined;
  }

  adopt({ celeryApps: apps }: Settings): boolean {
    const known = this.#settings.apps;
    if (apps.length === known.length && apps.every((app, at) => app === known[at])) return false;
    this.#settings = this.#settings.withApps(apps);
    return true;
  }

  complete(runs: OutgoingRun[]): Work<OutgoingRun[]> {
    return asBeatWouldSend(runs, this.#settings);
  }

  readonly refine = (reports: Report[], runs: SentRun[]): AsyncIterable<Report[]> =>
    refinedReports(reports, runs, this.#backend);

  findBacklogs(queues: (string | null)[]): Promise<Backlog[]> {
    const names = queues.map((queue) => queue ?? this.#settings.defaultQueue);
    return this.#transport.findBacklogs([...new Set(names)]);
  }

  async load(): Promise<void> {
    await this.#transport.load();
    await this.#backend?.load();
  }

  connect(): Promise<void> {
    return this.#transport.connect();
  }

  /** Not made from the run's id: a result backend outlives a database, and may serve several. */
  externalIdOf({ externalId }: { externalId: string | null }): string {
    return externalId ?? randomUUID();
  }

  async send(runs: OutgoingRun[], now: number): Promise<Delivery[]> {
    // RabbitMQ drops an expired message silently, whereas a worker would report it.
    const deliveries = await this.#publish(runs, now, !this.reports && !this.lookUp);
    const sent = runs.filter((_, index) => deliveries[index]?.status === "sent");
    this.#checkIns?.noteSent(sent, this.#settings);
    return deliveries;
  }

  /** Sends the messages as long expired, for a worker to record as revoked. */
  sendExpired(runs: OutgoingRun[]): Promise<Delivery[]> {
    return this.#publish(
      runs.map((run) => ({ ...run, expiresAt: LONG_EXPIRED })),
      0,
      false,
    );
  }

  async #publish(runs: OutgoingRun[], now: number, mayBeDropped: boolean): Promise<Delivery[]> {
    const prepared = runs.map((run) => this.#prepare(run, now, mayBeDropped));
    const publications = prepared.filter((each) => "message" in each);
    const answers = publications.length > 0 ? await this.#transport.publish(publications) : [];
    const deliveries = answers.values();
    return prepared.map((each) =>
      "message" in each ? (deliveries.next().value as Delivery) : each,
    );
  }

  #prepare(run: OutgoingRun, now: number, mayBeDropped: boolean): Publication | Delivery {
    const { defaultQueue, intake, apps } = this.#settings;
    try {
      const publication = publicationOf(run, defaultQueue, now, apps);
      const queue = run.exchange && run.routingKey ? undefined : run.queue;
      if (queue === intake && intake !== undefined) {
        throw invalid("queue", `${quote(intake)} is the intake queue, which no worker reads`);
      }
      return mayBeDropped ? publication : { ...publication, timeToLive: null };
    } catch (error) {
      return { status: "refused", problem: messageOf(error) };
    }
  }

  async revoke(runs: SentRun[]): Promise<string[]> {
    const { defaultQueue, terminateOnCancel } = this.#settings;
    const ids = runs.map(({ externalId }) => externalId);
    const isHeard = await this.#transport.broadcast(revokeMessage(ids, terminateOnCancel));
    // Withdraw the message even if a worker heard the revoke, as another worker may get the
    // message.
    const withdrawn = await this.#transport.withdraw(
      runs.flatMap((run) => {
        // A stored "default" is either a queue of that name or Celery's default one.
        const queues = run.queue === "default" ? [defaultQueue, run.queue] : [run.queue];
        return queues.map((queue) => ({ ...run, queue: queue ?? defaultQueue }));
      }),
    );
    return isHeard ? ids : withdrawn;
  }

  async close(): Promise<void> {
    const feeds = [this.reports, this.intake?.tasks, this.intake?.commands];
    const parts = [...feeds, this.#transport, this.#backend, this.#checkIns];
    await Promise.all(parts.map((part) => part?.close()));
  }
}

function backendOf(current: () => CelerySettings): ResultBackend | undefined {
  const { results, timeout } = current();
  if (!results) return undefined;
  if ("django" in results) return new DjangoBackend(results.django, timeout);
  // An import changes the names in the backend, and never its kind.
  return new RedisBackend(() => current().results as typeof results, timeout);
}
