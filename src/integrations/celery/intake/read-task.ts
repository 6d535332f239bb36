import { isUtf8 } from "node:buffer";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText } from "../../../core/model/json.js";
import {
  elementsOf,
  membersOf,
  parseOrUndefined,
  stringIn,
} from "../../../core/model/json-parts.js";
import { LIMITS } from "../../../core/model/limits.js";
import type { Message } from "../message.js";
import { parsePythonTime } from "../python-time.js";
import { isPythonJson } from "./envelope.js";

/** The task of a run whose message names it only inside a body that is never decoded. */
export const UNNAMED_TASK = "celery.unnamed";

/** What a message says of itself. */
export interface TaskFacts {
  task: string;
  id: string;
  /** JSON text, where the body is plain JSON of protocol 2. */
  input: string | undefined;
  args: string | undefined;
  eta: number | null;
  expiresAt: number | null;
  priority: number | null;
  schema: string | undefined;
  /** The one that the sender named, which the documented router puts in a header. */
  queue: string | undefined;
  /** Whether the task itself sent this, with `self.retry`. */
  isRetry: boolean;
}

/** Throws for a message that must not be forwarded, as it could make a worker exit. */
export function readTask(message: Message): TaskFacts {
  const { headers, properties } = message;
  const text = plainJsonOf(message);
  // Protocol 1 has in its body what protocol 2 has in its headers.
  const isFirstProtocol = !headers.has("task");
  const fields = !isFirstProtocol
    ? headers
    : text === undefined
      ? unnamed(message)
      : membersOf(text);
  if (!fields) throw invalid("message", "names no task");
  const priority = parseOrUndefined(properties.get("priority"));
  const limits = parseOrUndefined(fields.get("timelimit")) ?? [null, null];
  if (!Array.isArray(limits) || limits.length !== 2 || !limits.every(isTimeLimit)) {
    throw invalid("timelimit", "is not a pair of numbers");
  }
  return {
    task: nameIn(fields, "task"),
    id: nameIn(fields, "id"),
    ...(isFirstProtocol || text === undefined ? UNREAD : argumentsIn(text)),
    eta: instantIn(fields, "eta"),
    expiresAt: instantIn(fields, "expires"),
    priority:
      typeof priority === "number" ? Math.min(255, Math.max(0, Math.trunc(priority))) : null,
    schema: stringIn(headers.get("_schema_name")),
    queue: headers.has("tidebeat_queue") ? nameIn(headers, "tidebeat_queue") : undefined,
    isRetry: Number(fields.get("retries")) > 0,
  };
}

const UNREAD = { input: undefined, args: undefined };
const isTimeLimit = (limit: unknown) => limit === null || typeof limit === "number";

function plainJsonOf({ body, contentType, headers }: Message): string | undefined {
  const isPlain = contentType === "application/json" && !stringIn(headers.get("compression"));
  if (!isPlain) return undefined;
  const text = body.toString();
  if (!isUtf8(body) || !isPythonJson(text)) throw invalid("body", "is marked as JSON, and is not");
  return text;
}

function unnamed({ properties }: Message): Map<string, string> {
  return new Map([
    ["task", JSON.stringify(UNNAMED_TASK)],
    ["id", properties.get("correlation_id") ?? "null"],
  ]);
}

function argumentsIn(body: string): Pick<TaskFacts, "input" | "args"> {
  const [args, input, canvas, ...rest] = elementsOf(body) ?? [];
  const hasCanvas = canvas === "null" || canvas?.startsWith("{");
  if (!args?.startsWith("[") || !input?.startsWith("{") || !hasCanvas || rest.length > 0) {
    throw invalid("body", "is not a list of args, kwargs and canvas");
  }
  try {
    return { input: checkJsonText(input, "input"), args: checkJsonText(args, "args") };
  } catch {
    // They are over our limits, or hold Python's NaN. The envelope still has them.
    return UNREAD;
  }
}

function nameIn(fields: Map<string, string>, field: string): string {
  const name = stringIn(fields.get(field));
  if (name && name.length <= LIMITS.nameLength && !/[\p{Cc}\p{Cs}]/u.test(name)) return name;
  throw invalid(field, `${quote(name ?? fields.get(field) ?? "")} is not a usable name`);
}

function instantIn(fields: Map<string, string>, field: string): number | null {
  const text = fields.get(field) ?? "null";
  if (text === "null") return null;
  const instant = parsePythonTime(stringIn(text));
  if (instant === undefined) throw invalid(field, `${quote(text)} is not an ISO 8601 time`);
  return instant;
}
