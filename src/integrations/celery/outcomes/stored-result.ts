import { isRecord, parseOrUndefined } from "../../../core/model/json-parts.js";
import { forcedJson } from "../../../core/model/outcome-json.js";
import type { RemoteError, Report, SentRun } from "../../../engine/dispatch/target.js";

/** Where Celery's workers leave their results. */
export interface ResultBackend {
  load(): Promise<unknown>;
  /** In batches that fit the byte budget. Runs that it knows nothing of are left out. */
  lookUp(runs: SentRun[]): AsyncIterable<Report[]>;
  close(): Promise<void>;
}

interface StoredResult {
  id: string;
  status: unknown;
  /** JSON text as Python writes it; undefined if another serializer wrote it. */
  result: string | undefined;
  traceback: unknown;
  doneAt: number | undefined;
  worker: unknown;
}

/** Gives no report while the task is waiting, retrying or in a custom state. */
export function reportOfResult(stored: StoredResult): Report | undefined {
  const { id, status, result, traceback, doneAt, worker } = stored;
  const common = {
    externalId: id,
    at: doneAt ?? null,
    worker: typeof worker === "string" ? worker : null,
  };
  switch (status) {
    case "STARTED":
      return { ...common, state: "started" };
    case "SUCCESS": {
      const text = result ?? "a result that is not JSON, and was not decoded";
      const isJson = parseOrUndefined(result) !== undefined;
      return { ...common, state: "succeeded", result: isJson ? text : forcedJson(text) };
    }
    case "FAILURE": {
      const error = exceptionIn(result);
      if (typeof traceback === "string") error.stack = traceback;
      return { ...common, state: "failed", error };
    }
    case "REVOKED":
      return {
        ...common,
        state: exceptionIn(result).message === "expired" ? "expired" : "cancelled",
      };
    default:
      return undefined;
  }
}

function exceptionIn(result: string | undefined): RemoteError {
  const exception = parseOrUndefined(result);
  if (!isRecord(exception)) return { name: "Exception", message: result ?? "" };
  const parts = [exception.exc_message ?? []].flat();
  return {
    name: typeof exception.exc_type === "string" ? exception.exc_type : "Exception",
    message: parts
      .map((part) => (typeof part === "string" ? part : JSON.stringify(part)))
      .join(", "),
  };
}
