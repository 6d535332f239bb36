import { messageOf } from "../../core/errors/tidebeat-error.js";
import type { Logger } from "../../core/model/logger.js";
import { callUrl } from "../node/call-url.js";

/** A function to call while firing works. It pings the URL, at most once in `every` milliseconds. */
export function heartbeat(url: string, every: number, logger: Logger): () => void {
  let [last, failing] = [-Infinity, false];
  return () => {
    if (performance.now() - last < every) return;
    last = performance.now();
    callUrl(url).then(
      () => {
        failing = false;
      },
      (error) => {
        if (!failing) logger.warn({ error: messageOf(error) }, "the heartbeat URL does not answer");
        failing = true;
      },
    );
  };
}
