// What `import celery:APP` stores of a Python app, so that runs are sent where the app would send
// them. It has names and flags only: no URL, login or key is ever among them.

export interface ExchangeDeclaration {
  name: string;
  type: string;
  durable: boolean;
  autoDelete: boolean;
  arguments: Record<string, unknown>;
}

export interface QueueBinding {
  exchange: ExchangeDeclaration;
  routingKey: string;
  arguments: Record<string, unknown>;
}

export interface QueueDeclaration {
  /** For a `Broadcast`, its alias: each worker makes a queue of its own. */
  name: string;
  /** False for a queue that senders never declare: a `Broadcast`, or one with `no_declare`. */
  isDeclared: boolean;
  durable: boolean;
  autoDelete: boolean;
  arguments: Record<string, unknown>;
  /** Where a message for the queue is published. Null if the queue has only `bindings`. */
  published: QueueBinding | null;
  bindings: QueueBinding[];
}

export interface CeleryApp {
  tasks: string[];
  defaultQueue: string;
  queues: QueueDeclaration[];
  /** What Celery makes of any other queue, with `*` for its name. Null if it makes none. */
  otherQueues: QueueDeclaration | null;
  /** Those of `broker_transport_options` that name something, as Celery writes them. */
  transportOptions: Record<string, unknown>;
  resultKeyPrefix: string | null;
  resultMasterName: string | null;
  controlExchange: string;
  eventExchange: string;
  /** The entries of which beat has a row for each tenant, named "SCHEMA: NAME". */
  perTenantEntries: string[];
  /** Set if Sentry's `monitor_beat_tasks` is on. `exclude` has regular expressions. */
  sentry: { exclude: string[]; environment: string | null } | null;
}
