// A fetch handler as a listener for node:http, Express or Connect.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Handler } from "../http/options.js";

export type NodeHandler<Incoming extends IncomingMessage = IncomingMessage> = (
  request: Incoming,
  response: ServerResponse,
) => Promise<void>;

/** What Express and its body parsers add to a request. */
interface Extras {
  originalUrl?: string;
  body?: unknown;
  rawBody?: unknown;
}

/** The handler's `authenticate` gets Node's own request as its second argument. */
export function toNodeHandler<Incoming extends IncomingMessage = IncomingMessage>(
  handler: Handler<Incoming>,
): NodeHandler<Incoming> {
  let listener: Promise<NodeHandler> | undefined;
  return async (request: Incoming & Extras, response) => {
    listener ??= import("@hono/node-server").then(({ getRequestListener }) =>
      getRequestListener((fetched, { incoming }) => handler(fetched, incoming as Incoming), {
        overrideGlobalObjects: false,
      }),
    );
    request.url = request.originalUrl ?? request.url;
    if (request.readableEnded && request.body !== undefined && !Buffer.isBuffer(request.rawBody)) {
      const rebuilt = rebuildBody(request);
      if (rebuilt === undefined) return refuseRounded(response);
      request.rawBody = rebuilt;
    }
    return (await listener)(request, response);
  };
}

/** Rebuilds a body that the application has parsed. Undefined if parsing may have lost digits. */
function rebuildBody({ body, headers }: IncomingMessage & Extras): Buffer | undefined {
  if (Buffer.isBuffer(body)) return body;
  if (typeof body === "string") return Buffer.from(body);
  if (headers["content-type"]?.includes("urlencoded")) {
    return Buffer.from(String(new URLSearchParams(formFields(body, ""))));
  }
  let rounded = false;
  const text = JSON.stringify(body, (_key, value) => {
    rounded ||= typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
    return value;
  });
  return rounded ? undefined : Buffer.from(text);
}

function formFields(value: unknown, name: string): [string, string][] {
  if (Array.isArray(value)) return value.flatMap((item) => formFields(item, name));
  if (typeof value !== "object" || value === null) return [[name, String(value)]];
  return Object.entries(value).flatMap(([key, item]) =>
    formFields(item, name ? `${name}[${key}]` : key),
  );
}

function refuseRounded(response: ServerResponse): void {
  const detail =
    "body: the application's JSON parser has rounded a large number in it; " +
    "mount Tidebeat before the parser, or send the number as text";
  const head = { type: "about:blank", title: "Bad Request", status: 400 };
  response.writeHead(400, { "content-type": "application/problem+json" });
  response.end(JSON.stringify({ ...head, code: "invalid", detail, field: "body" }));
}
