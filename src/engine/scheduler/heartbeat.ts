import { messageOf } from "../../core/errors/tidebeat-error.js";
import { callUrl } from "../node/call-url.js";
import type { Node } from "../node/node.js";

export interface Heartbeat {
  /** To call while firing works. */
  ping(): void;
  /** Resolves once the latest ping has been answered, or has failed. */
  settled(): Promise<void>;
}

/** Pings the URL at most once in `every` milliseconds. */
export function heartbeat(url: string, every: number, { logger, timers }: Node): Heartbeat {
  let [last, failing, latest] = [-Infinity, false, Promise.resolve()];
  return {
    ping() {
      if (performance.now() - last < every) return;
      last = performance.now();
      latest = callUrl(url, { until: timers.answersUntil }).then(
        () => {
          failing = false;
        },
        (error) => {
          if (!failing)
            logger.warn({ error: messageOf(error) }, "the heartbeat URL does not answer");
          failing = true;
        },
      );
    },
    settled: () => latest,
  };
}
