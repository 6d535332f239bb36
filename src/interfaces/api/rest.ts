import { type Context, Hono } from "hono";
import { z } from "zod";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { withIncomingTrace } from "../../core/model/ambient.js";
import { check, forItem } from "../../core/model/check.js";
import { stringifyJson } from "../../core/model/json.js";
import { tenantFor } from "../../operations/scope/confinement.js";
import { operationsIn } from "../app/operations.js";
import { onlyReads } from "../http/browser.js";
import { HttpError } from "../http/problem.js";
import { type Env, requireRole } from "../http/request.js";
import {
  type Endpoint,
  methodAndPath,
  NO_FIELDS,
  pathParameterOf,
  querySchemaOf,
} from "./endpoint.js";
import { ENDPOINTS } from "./endpoints/index.js";
import { readJson } from "./read-body.js";
import { readQuery } from "./read-query.js";

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/;
const LONGEST_TRACESTATE = 512;

export function restRoutes(): Hono<Env> {
  const routes = new Hono<Env>();
  const methods = new Map<string, string[]>();
  for (const endpoint of ENDPOINTS) {
    const [method, template] = methodAndPath(endpoint);
    const path = template.replace(/\{\w+\}/, ":subject");
    methods.set(path, [...(methods.get(path) ?? []), method]);
    routes.on(method, path, requireRole(endpoint.role), serving(endpoint));
  }
  for (const [path, allowed] of methods) {
    routes.all(path, (c) => {
      c.header("allow", allowed.join(", "));
      const message = `${c.req.method} is not served here; use ${allowed.join(" or ")}`;
      throw new HttpError("method_not_allowed", message);
    });
  }
  return routes.all("*", (c) => c.notFound());
}

function serving(endpoint: Endpoint) {
  const querySchema = querySchemaOf(endpoint);
  return async (c: Context<Env>) => {
    const parameters = readQuery(querySchema, new URL(c.req.url).searchParams);
    const { tenant, ...query } = check(querySchema, parameters, "the query");
    const body = onlyReads(c) ? undefined : readBody(endpoint, await c.req.arrayBuffer());
    if (!onlyReads(c) && c.req.header("if-match") && !endpoint.headers?.includes("If-Match")) {
      const message = "If-Match: only a schedule has an ETag to match; leave it out";
      throw new HttpError("precondition_failed", message, "If-Match");
    }
    const { scope } = c.var;
    const beat = operationsIn(
      scope.seenAs({ tenant: tenantFor(scope.viewpoint, tenant as string | undefined) ?? null }),
    );
    const subject = c.req.param("subject") ?? "";
    c.status(endpoint.statuses?.[0] ?? 200);
    const answer = await traced(c, () => endpoint.call({ beat, subject, query, body, c }));
    if (answer === null) throw absent(endpoint, subject);
    if (endpoint.file === "answer") return c.body(answer as ReadableStream);
    // As bytes, an answer that a slow client has yet to take is outside the heap.
    return c.body(Buffer.from(stringifyJson(answer)), undefined, {
      "content-type": "application/json",
    });
  };
}

function readBody({ file, body: schema = NO_FIELDS }: Endpoint, buffer: ArrayBuffer): unknown {
  const bytes = new Uint8Array(buffer);
  if (file === "body") return bytes;
  const body = readJson(bytes);
  if (!(schema instanceof z.ZodArray && Array.isArray(body))) return check(schema, body, "body");
  const element = schema.element as z.ZodType;
  return body.map((item, index) => forItem(index, item, () => check(element, item, "an item")));
}

/** A malformed `traceparent` is ignored, as W3C Trace Context asks. */
function traced<T>(c: Context, action: () => T): T {
  const [traceparent = "", tracestate] = [c.req.header("traceparent"), c.req.header("tracestate")];
  if (!TRACEPARENT.test(traceparent)) return action();
  const withState = tracestate && tracestate.length <= LONGEST_TRACESTATE;
  return withIncomingTrace(withState ? { traceparent, tracestate } : { traceparent }, action);
}

function absent(endpoint: Endpoint, subject: string): TidebeatError {
  const kind = endpoint.operation.replace(/s\..*/, "");
  const field = pathParameterOf(endpoint);
  return new TidebeatError("not_found", `there is no ${kind} ${quote(subject)}`, { field });
}
