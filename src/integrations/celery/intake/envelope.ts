import { invalid } from "../../../core/errors/tidebeat-error.js";
import {
  joinMembers,
  membersOf,
  parseOrUndefined,
  stringIn,
} from "../../../core/model/json-parts.js";
import type { Message } from "../message.js";

/**
 * A message as one JSON text, in the form that kombu keeps in Redis. A run stores the same form,
 * whichever broker its message came from.
 */
export function packEnvelope(message: Message, moreProperties: [string, string][] = []): string {
  const properties = new Map([...message.properties, ...moreProperties]);
  properties.set("body_encoding", '"base64"');
  return (
    `{"body":"${message.body.toString("base64")}",` +
    `"content-encoding":${JSON.stringify(message.contentEncoding)},` +
    `"content-type":${JSON.stringify(message.contentType)},` +
    `"headers":${joinMembers(message.headers)},"properties":${joinMembers(properties)}}`
  );
}

export const notAMessage = () => invalid("message", "is not in the form that Celery writes");

export function unpackEnvelope(envelope: string): Message {
  const message = tryUnpackEnvelope(envelope);
  if (!message) throw notAMessage();
  return message;
}

export function tryUnpackEnvelope(envelope: string): Message | undefined {
  if (!isPythonJson(envelope)) return undefined;
  const members = membersOf(envelope);
  const body = stringIn(members?.get("body"));
  const contentType = stringIn(members?.get("content-type"));
  const properties = membersOf(members?.get("properties") ?? "");
  if (!members || !properties || body === undefined || contentType === undefined) return undefined;
  const isBase64 = stringIn(properties.get("body_encoding")) === "base64";
  return {
    body: Buffer.from(body, isBase64 ? "base64" : "utf8"),
    contentType,
    contentEncoding: stringIn(members.get("content-encoding")) ?? "utf-8",
    headers: membersOf(members.get("headers") ?? "") ?? new Map(),
    properties,
  };
}

/** Python also writes `NaN` and `Infinity`. Replacing them inside a string does no harm here. */
export function isPythonJson(text: string): boolean {
  if (parseOrUndefined(text) !== undefined) return true;
  return parseOrUndefined(text.replace(/(?<=[\s,:[])(?:NaN|-?Infinity)/g, "null")) !== undefined;
}
