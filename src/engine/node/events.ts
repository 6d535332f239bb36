import { didYouMean } from "../../core/errors/suggest.js";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import type { Alert } from "../../core/model/alert.js";
import type { Logger } from "../../core/model/logger.js";
import { describeError } from "../../core/model/outcome-json.js";
import type { Run } from "../../core/model/run.js";

export interface ScheduleEvent {
  schedule: string;
  tenant: string;
  task: string;
  scheduledFor: Date;
}

/** Each is raised on the node that did the thing, after it was committed. */
export interface EventMap {
  "run.succeeded": Run;
  /** For good: no attempt is left. */
  "run.failed": Run;
  "run.retrying": Run;
  "schedule.fired": ScheduleEvent;
  "schedule.skipped": ScheduleEvent & { reason: string };
  /** On one of the nodes that listen for it. */
  alert: Alert;
}

export type EventName = keyof EventMap;
export type Listener<Name extends EventName> = (payload: EventMap[Name]) => unknown;

export const EVENT_NAMES = [
  "run.succeeded",
  "run.failed",
  "run.retrying",
  "schedule.fired",
  "schedule.skipped",
  "alert",
] satisfies EventName[];

export class Events {
  readonly #listeners = new Map<EventName, Set<Listener<never>>>();
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Gives a function that removes the listener. */
  on<Name extends EventName>(name: Name, listener: Listener<Name>): () => void {
    if (!EVENT_NAMES.includes(name)) {
      const mend = didYouMean(String(name), EVENT_NAMES) || `; use ${EVENT_NAMES.join(", ")}`;
      throw invalid("event", `${quote(name)} is not an event${mend}`);
    }
    if (typeof listener !== "function")
      throw invalid("listener", `${quote(listener)} is not a function`);
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  has(name: EventName): boolean {
    return (this.#listeners.get(name)?.size ?? 0) > 0;
  }

  /** Listeners are not waited for, and their failures are only logged. */
  emit<Name extends EventName>(name: Name, payload: EventMap[Name]): void {
    for (const listener of this.#listeners.get(name) ?? []) {
      new Promise((resolve) => resolve((listener as Listener<Name>)(payload))).catch((error) =>
        this.#logger.error(
          { event: name, error: describeError(error).message },
          "a listener failed",
        ),
      );
    }
  }
}
