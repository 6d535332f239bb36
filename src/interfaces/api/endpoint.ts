// One description of an endpoint gives its route, its checks and its place in the OpenAPI document.
import type { Context } from "hono";
import { z } from "zod";
import { tenantId } from "../../core/model/fields.js";
import type { AccessRole } from "../../operations/access/role.js";
import type { Operations } from "../app/operations.js";
import type { Env } from "../http/request.js";

export const API_PATH = "/api/v1";

export const NO_FIELDS = z.strictObject({});

type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
export type RequestHeader = "If-Match" | "If-None-Match" | "Idempotency-Key" | "traceparent";

export interface Call<Query = unknown, Body = unknown> {
  /** Confined as the caller is, and further by `?tenant=`. */
  beat: Operations;
  /** The path's `{name}` or `{id}`, decoded. */
  subject: string;
  query: Query;
  body: Body;
  c: Context<Env>;
}

export interface Endpoint<
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
  Answer extends z.ZodType = z.ZodType,
> {
  /** Its name in the library, such as "schedules.pause". */
  operation: string;
  route: `${Method} /${string}`;
  /** The lowest role that may call it. */
  role: AccessRole;
  summary: string;
  query?: Query;
  body?: Body;
  /** The body, or the answer, is a file: bytes in, and text out. */
  file?: "body" | "answer";
  /** For a body that is not a schedules file. */
  fileTypes?: readonly string[];
  headers?: RequestHeader[];
  answer: Answer;
  /** The statuses of a success, the usual one first. Default 200. */
  statuses?: (200 | 201 | 202)[];
  /** Null is answered with 404. */
  call(
    call: Call<z.output<Query>, z.output<Body>>,
  ): Promise<z.output<Answer> | ReadableStream | null>;
}

/** Infers the argument types of `call`, and checks its result against `answer`. */
export function endpoint<
  Answer extends z.ZodType,
  Query extends z.ZodObject = typeof NO_FIELDS,
  Body extends z.ZodType = typeof NO_FIELDS,
>(described: Endpoint<Query, Body, Answer>): Endpoint {
  return described;
}

export function methodAndPath({ route }: Endpoint): [Method, string] {
  return route.split(" ") as [Method, string];
}

/** "name" or "id", if the route has a parameter. */
export function pathParameterOf({ route }: Endpoint): string | undefined {
  return /\{(\w+)\}/.exec(route)?.[1];
}

export function querySchemaOf({ query = NO_FIELDS }: Endpoint) {
  return query.extend({
    tenant: tenantId.optional().describe("Confines the call to one of the tenants in view."),
  });
}

/** Says where the thing that was made can be read. */
export function setLocation(
  c: Context<Env>,
  collection: string,
  name: string,
  tenant: string | null = null,
): void {
  const path = `${c.var.basePath}${API_PATH}/${collection}/${encodeURIComponent(name)}`;
  c.header("location", tenant === null ? path : `${path}?tenant=${encodeURIComponent(tenant)}`);
}
