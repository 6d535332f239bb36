import type { TransportSettings } from "../options.js";

/** The names under which kombu keeps things in one Redis database. */
export class RedisKeys {
  readonly #settings: TransportSettings;
  readonly #fanoutPrefix: string;

  constructor(settings: TransportSettings, database: string) {
    this.#settings = settings;
    const { fanout_prefix: prefix } = settings;
    const template = prefix === true ? "/{db}." : prefix || "";
    this.#fanoutPrefix = template.replaceAll("{db}", database);
  }

  /** A queue is one list for each step of priority. */
  list(queue: string, priority: number | null): string {
    const { global_keyprefix, priority_steps, sep } = this.#settings;
    const clamped = Math.min(priority ?? 0, 9);
    // Below the first step, kombu's index of -1 gives the last.
    const step = priority_steps.findLast((each) => each <= clamped) ?? priority_steps.at(-1);
    return `${global_keyprefix}${queue}${step ? `${sep}${step}` : ""}`;
  }

  lists(queue: string): string[] {
    return [...new Set(this.#settings.priority_steps.map((step) => this.list(queue, step)))];
  }

  bindings(exchange: string): string {
    return `${this.#settings.global_keyprefix}_kombu.binding.${exchange}`;
  }

  /** The member of a binding set that binds this queue. */
  binding(queue: string, routingKey: string, type: string): string {
    const pattern = type === "topic" ? topicPattern(routingKey) : "";
    return [routingKey, pattern, queue].join(this.#settings.sep);
  }

  /** The queues that the members of a binding set give for a routing key. */
  boundQueues(bindings: string[], routingKey: string): string[] {
    const queues = new Set<string>();
    for (const binding of bindings) {
      const [key = "", pattern, ...queue] = binding.split(this.#settings.sep);
      // Only the bindings of a topic exchange have a pattern.
      if (pattern ? matchesTopic(pattern, routingKey) : key === routingKey) {
        queues.add(queue.join(this.#settings.sep));
      }
    }
    queues.delete("");
    return [...queues];
  }

  /** The channels of a fanout exchange. Kombu before 5.3 leaves the prefix out when it listens. */
  channels(exchange: string, routingKey = ""): string[] {
    const { global_keyprefix, fanout_patterns } = this.#settings;
    const key = routingKey && fanout_patterns ? `/${routingKey}` : "";
    const channel = `${this.#fanoutPrefix}${exchange}${key}`;
    return [...new Set([global_keyprefix + channel, channel])];
  }

  /** The pattern of the channels on which task events are published. */
  taskEvents(exchange: string): string {
    const channel = (this.channels(exchange)[0] as string).replace(/[*?[\]\\]/g, "\\$&");
    return this.#settings.fanout_patterns ? `${channel}/task.*` : channel;
  }
}

/** Character for character as kombu writes it, so that a worker adds no second binding. */
function topicPattern(routingKey: string): string {
  const wildcards: Record<string, string> = { "*": ".*?[^\\.]", "#": ".*?" };
  const words = routingKey.replace(/[^\p{L}\p{N}.#*]/gu, "\\$&").split(".");
  return `^${words.map((word) => (Object.hasOwn(wildcards, word) ? wildcards[word] : word)).join("\\.")}$`;
}

function matchesTopic(pattern: string, routingKey: string): boolean {
  try {
    return new RegExp(pattern).test(routingKey);
  } catch {
    return false;
  }
}
