// Node ends the process for a rejection that nobody handles, and so every run of the node with it.
// The command owns its process, and logs these. The library leaves that choice to the application.
import { currentRun } from "../../core/model/ambient.js";
import type { Logger } from "../../core/model/logger.js";
import { describeError } from "../../core/model/outcome-json.js";
import type { Host } from "./host.js";

/** Gives the function that stops it. */
export function logLeakedRejections(host: Host, logger: Logger): () => void {
  const listener = (reason: unknown) => {
    const run = currentRun();
    const { message, stack } = describeError(reason);
    logger.error(
      { run: run?.id, task: run?.task, tenant: run?.tenant, error: message, stack },
      `${run ? "a handler" : "code outside any handler"} left a rejected promise unhandled; await it, or catch it`,
    );
  };
  host.on("unhandledRejection", listener);
  return () => host.off("unhandledRejection", listener);
}
