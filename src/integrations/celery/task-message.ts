import { hostname } from "node:os";
import { invalid } from "../../core/errors/tidebeat-error.js";
import type { CeleryApp } from "../../core/model/celery-app.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import {
  elementsOf,
  joinMembers,
  membersOf,
  parseOrUndefined,
} from "../../core/model/json-parts.js";
import type { OutgoingRun } from "../../engine/dispatch/target.js";
import { celeryDestinationOf } from "./destination.js";
import { unpackEnvelope } from "./intake/envelope.js";
import { readTask } from "./intake/read-task.js";
import { LONG_EXPIRED, type Message, type Publication } from "./message.js";

const NO_CANVAS = '{"callbacks":null,"errbacks":null,"chain":null,"chord":null}';
const ORIGIN = JSON.stringify(`tidebeat${process.pid}@${hostname()}`);
/** Celery's own limit for the arguments that it shows in logs and events. */
const REPR_LENGTH = 1024;
const json = JSON.stringify;

/** A run as a protocol 2 message. Throws if Celery could not take it. */
export function publicationOf(
  run: OutgoingRun,
  defaultQueue: string,
  now: number,
  apps: readonly CeleryApp[] = [],
): Publication {
  return {
    id: run.externalId,
    message: run.envelope === null ? composed(run) : forwarded(run, run.envelope),
    ...celeryDestinationOf(run, defaultQueue, apps),
    priority: run.priority,
    timeToLive: run.expiresAt === null ? null : Math.max(0, Math.ceil(run.expiresAt - now)),
  };
}

function composed(run: OutgoingRun): Message {
  const id = json(run.externalId);
  const headers = membersOf(run.headers ?? "{}") ?? new Map<string, string>();
  // A worker acts on these headers, and some wrong values make it exit. So ours override a run's
  // own.
  for (const name of ["compression", "stamped_headers", "stamps"]) headers.delete(name);
  const custom = [...headers.keys(), "_schema_name", "periodic_task_name"];
  headers
    .set("lang", '"py"')
    .set("task", json(run.task))
    .set("id", id)
    .set("shadow", "null")
    .set("eta", "null")
    .set("expires", expiresOf(run))
    .set("group", "null")
    .set("group_index", "null")
    .set("retries", "0")
    .set("timelimit", timeLimitsOf(run))
    .set("root_id", id)
    .set("parent_id", "null")
    .set("origin", ORIGIN);
  setReprs(headers, run);
  // The public tenant is the operator's, who may address a schema that is no tenant here.
  if (run.tenant !== PUBLIC_TENANT || !headers.has("_schema_name")) {
    headers.set("_schema_name", json(run.tenant));
  }
  const properties = new Map([["correlation_id", id]]);
  if (run.schedule !== null) {
    // Versions of django-celery-results differ in which of the two they read.
    headers.set("periodic_task_name", json(run.schedule));
    properties.set("periodic_task_name", json(run.schedule));
  }
  if (headers.has("sentry-monitor-slug")) {
    // As Sentry's own sender does: an older worker shows a task only the headers nested here.
    const nested = [...headers].filter(([name]) => custom.includes(name) && name !== "headers");
    headers.set("headers", joinMembers(new Map(nested)));
  }
  const body = bodyOf(run, NO_CANVAS);
  return { body, contentType: "application/json", contentEncoding: "utf-8", headers, properties };
}

/**
 * Forwards a message from the intake queue unchanged, except for what was since edited on the run.
 */
function forwarded(run: OutgoingRun, envelope: string): Message {
  const message = unpackEnvelope(envelope);
  const task = readTask(message);
  const { headers, properties } = message;
  if (task.input !== undefined && (task.input !== run.input || task.args !== run.args)) {
    message.body = bodyOf(run, elementsOf(message.body.toString())?.[2] ?? NO_CANVAS);
    setReprs(headers, run);
  } else if (task.input === undefined && (run.input !== "{}" || run.args !== "[]")) {
    throw invalid("input", "cannot be edited, as this task's message is never decoded");
  }
  if (!headers.has("task")) {
    // Its `expires` is in its body, so a worker would run it.
    if (run.expiresAt === LONG_EXPIRED)
      throw invalid("task", "a message of Celery's protocol 1 cannot be marked as expired");
    if (run.externalId === task.id) return message;
    throw invalid("task", "a message of Celery's protocol 1 cannot be sent under a new id");
  }
  // Workers take messages with an ETA, even a past one, into memory without limit.
  headers.set("eta", "null");
  if (run.expiresAt !== task.expiresAt) headers.set("expires", expiresOf(run));
  const limits = parseOrUndefined(headers.get("timelimit"));
  if (!Array.isArray(limits) || limits.every((limit) => limit === null)) {
    headers.set("timelimit", timeLimitsOf(run));
  }
  if (run.tenant !== PUBLIC_TENANT) headers.set("_schema_name", json(run.tenant));
  if (run.externalId !== task.id) {
    // A retry from history: the old id has its result, and may be revoked.
    const id = json(run.externalId);
    headers.set("id", id).set("retries", "0");
    properties.set("correlation_id", id);
  }
  return message;
}

function bodyOf({ input, args }: OutgoingRun, canvas: string): Buffer {
  const kwargs = input.trim() === "null" ? "{}" : input;
  if (!kwargs.trimStart().startsWith("{")) {
    throw invalid("input", "must be an object, as it becomes kwargs; put other values in args");
  }
  if (!args.trimStart().startsWith("[")) throw invalid("args", "must be a list");
  return Buffer.from(`[${args},${kwargs},${canvas}]`);
}

function setReprs(headers: Map<string, string>, run: OutgoingRun): void {
  headers.set("argsrepr", reprOf(run.args)).set("kwargsrepr", reprOf(run.input));
}

function reprOf(text: string): string {
  if (text.length <= REPR_LENGTH) return json(text);
  // Python cannot log half of a surrogate pair.
  return json(`${text.slice(0, REPR_LENGTH).replace(/[\ud800-\udbff]$/, "")}...`);
}

function expiresOf({ expiresAt }: OutgoingRun): string {
  if (expiresAt === null) return "null";
  return json(new Date(expiresAt).toISOString().replace("Z", "+00:00"));
}

function timeLimitsOf({ timeLimit, softTimeLimit }: OutgoingRun): string {
  return json([timeLimit && timeLimit / 1000, softTimeLimit && softTimeLimit / 1000]);
}
