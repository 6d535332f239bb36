import { randomUUID } from "node:crypto";
import { invalid, messageOf, quote } from "../../core/errors/tidebeat-error.js";
import type {
  Delivery,
  Feed,
  OutgoingRun,
  Report,
  SentRun,
  Target,
} from "../../engine/dispatch/target.js";
import { AmqpTransport } from "./amqp/amqp-transport.js";
import type { IntakeMessage, Publication, Transport } from "./message.js";
import type { CelerySettings } from "./options.js";
import { DjangoBackend } from "./outcomes/django-backend.js";
import { eventReports } from "./outcomes/event-reports.js";
import { RedisBackend } from "./outcomes/redis-backend.js";
import type { ResultBackend } from "./outcomes/stored-result.js";
import { RedisTransport } from "./redis/redis-transport.js";
import { publicationOf, revokeMessage } from "./task-message.js";

/** A fleet of Celery workers. Nothing is loaded or opened until it is used. */
export class CeleryTarget implements Target {
  readonly name = "celery";
  readonly repeatsUncertainSends: boolean;
  readonly outcomeTimeout: number;
  readonly reports: Feed<Report> | undefined;
  readonly lookUp: Target["lookUp"];
  /** The tasks that Python sends through us. */
  readonly intake: Feed<IntakeMessage> | undefined;
  readonly #settings: CelerySettings;
  readonly #transport: Transport;
  readonly #backend: ResultBackend | undefined;

  constructor(settings: CelerySettings) {
    const { broker, events, intake } = settings;
    const backend = backendOf(settings);
    this.#settings = settings;
    this.#backend = backend;
    this.#transport = new (broker.kind === "redis" ? RedisTransport : AmqpTransport)(settings);
    this.repeatsUncertainSends = settings.repeatUncertain;
    this.outcomeTimeout = settings.outcomeTimeout;
    this.reports = events ? eventReports(this.#transport.events(), backend) : undefined;
    this.lookUp = backend && ((runs) => backend.lookUp(runs.map((run) => run.externalId)));
    this.intake = intake === undefined ? undefined : this.#transport.intake(intake);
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
    const prepared = runs.map((run) => this.#prepare(run, now));
    const publications = prepared.filter((each) => "message" in each);
    const deliveries = (await this.#transport.publish(publications)).values();
    return prepared.map((each) =>
      "message" in each ? (deliveries.next().value as Delivery) : each,
    );
  }

  #prepare(run: OutgoingRun, now: number): Publication | Delivery {
    const { defaultQueue, intake } = this.#settings;
    try {
      const publication = publicationOf(run, defaultQueue, now);
      if (publication.exchange === "" && publication.routingKey === intake) {
        throw invalid("queue", `${quote(intake)} is the intake queue, which no worker reads`);
      }
      // RabbitMQ drops an expired message silently, whereas a worker would report it.
      return this.reports || this.lookUp ? { ...publication, timeToLive: null } : publication;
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
    const parts = [this.reports, this.intake, this.#transport, this.#backend];
    await Promise.all(parts.map((part) => part?.close()));
  }
}

function backendOf({ results, timeout }: CelerySettings): ResultBackend | undefined {
  if (!results) return undefined;
  if ("django" in results) return new DjangoBackend(results.django, timeout);
  return new RedisBackend(results.redis, results.keyPrefix, timeout);
}
