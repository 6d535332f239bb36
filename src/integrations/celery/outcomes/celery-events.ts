import { isRecord, parseOrUndefined } from "../../../core/model/json-parts.js";
import type { RemoteError, Report } from "../../../engine/dispatch/target.js";
import { jsonOfRepr } from "./python-repr.js";

/** The reports in the body of an event message, which prefork workers fill with several events. */
export function reportsOfEvents(body: Buffer): Report[] {
  const events = [parseOrUndefined(body.toString())].flat();
  return events.flatMap((event) => (isRecord(event) && reportOf(event)) || []);
}

function reportOf(event: Record<string, unknown>): Report | undefined {
  const { uuid, timestamp, hostname } = event;
  if (typeof uuid !== "string") return undefined;
  const common = {
    externalId: uuid,
    at: typeof timestamp === "number" ? Math.round(timestamp * 1000) : null,
    worker: typeof hostname === "string" ? hostname : null,
  };
  switch (event.type) {
    case "task-started":
      return { ...common, state: "started" };
    case "task-succeeded": {
      const result = typeof event.result === "string" ? jsonOfRepr(event.result) : "null";
      return { ...common, state: "succeeded", result };
    }
    case "task-failed":
      return { ...common, state: "failed", error: errorOf(event) };
    case "task-revoked":
      return { ...common, state: event.expired === true ? "expired" : "cancelled" };
    case "task-rejected": {
      if (event.requeue === true) return undefined;
      const error = { name: "Reject", message: "the task rejected its message" };
      return { ...common, state: "failed", error };
    }
    default:
      return undefined;
  }
}

/** `exception` is a repr, such as `ValueError('boom')`. */
function errorOf({ exception, traceback }: Record<string, unknown>): RemoteError {
  const repr = typeof exception === "string" ? exception : "";
  const [, name = "Exception", inner = repr] = /^([\w.]+)\((.*)\)$/s.exec(repr) ?? [];
  const message = /^'([^'\\]*)'$/.exec(inner)?.[1] ?? inner;
  return typeof traceback === "string" ? { name, message, stack: traceback } : { name, message };
}
