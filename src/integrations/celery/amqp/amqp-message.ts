import type { Message as AmqpMessage, Options } from "amqplib";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { elementsOf, isRecord, membersOf, stringIn } from "../../../core/model/json-parts.js";
import type { Message, Publication } from "../message.js";

/** RabbitMQ closes the channel on a longer `expiration`. */
const LONGEST_LIFE = 315_360_000_000;
/** The driver encodes headers in a buffer of 64 KiB. */
const HEADER_BYTES = 60_000;
/** Marks, in JSON, a header value of a type that JSON lacks. */
const TYPED = "__amqp__";
const TEXT_PROPERTIES = [
  ["correlation_id", "correlationId"],
  ["reply_to", "replyTo"],
  ["message_id", "messageId"],
  ["type", "type"],
  ["app_id", "appId"],
] as const;

/** Throws for a message that AMQP cannot carry. */
export function publishOptionsOf({
  message,
  priority,
  timeToLive,
}: Pick<Publication, "message" | "priority" | "timeToLive">): Options.Publish {
  let size = 0;
  for (const [name, value] of message.headers) {
    size += Buffer.byteLength(name) + Buffer.byteLength(value);
    if (name === "CC" || name === "BCC") {
      throw invalid("headers", `${quote(name)} would make RabbitMQ copy the message; rename it`);
    }
  }
  if (size > HEADER_BYTES) {
    throw invalid("headers", `${size} bytes are more than RabbitMQ takes (${HEADER_BYTES})`);
  }
  const options: Options.Publish = {
    contentType: message.contentType,
    contentEncoding: message.contentEncoding,
    headers: tableOf(message.headers),
    deliveryMode: 2,
    priority: priority ?? 0,
    mandatory: true,
  };
  if (timeToLive !== null && timeToLive <= LONGEST_LIFE) options.expiration = String(timeToLive);
  for (const [name, option] of TEXT_PROPERTIES) {
    const value = stringIn(message.properties.get(name));
    if (value !== undefined) options[option] = shortText(name, value);
  }
  return options;
}

export function shortText(field: string, text: string): string {
  if (Buffer.byteLength(text) <= 255) return text;
  throw invalid(field, `${quote(text)} is longer than the 255 bytes that RabbitMQ takes`);
}

function tableOf(members: Map<string, string>): Record<string, unknown> {
  return Object.fromEntries(
    [...members].map(([name, value]) => [shortText("headers", name), fieldOf(value)]),
  );
}

function fieldOf(json: string): unknown {
  const elements = elementsOf(json);
  if (elements) return elements.map(fieldOf);
  const members = membersOf(json);
  if (members) {
    const type = stringIn(members.get(TYPED));
    const value = members.get("value") ?? "null";
    if (type === "bytes") return Buffer.from(stringIn(value) ?? "", "base64");
    if (type === "timestamp" || type === "decimal") return { "!": type, value: JSON.parse(value) };
    // The driver would read a key named "!" as the name of a type.
    return members.has("!") ? { "!": "object", value: tableOf(members) } : tableOf(members);
  }
  if (/^-?\d+$/.test(json)) {
    if (Number.isSafeInteger(Number(json))) return Number(json);
    const value = BigInt(json);
    if (BigInt.asIntN(64, value) === value) return { "!": "long", value };
    throw invalid("headers", `${quote(json)} does not fit in 64 bits; write it as a string`);
  }
  return /^[-\dNI]/.test(json) ? { "!": "double", value: Number(json) } : JSON.parse(json);
}

export function messageFrom({ content, properties }: AmqpMessage): Message {
  const kept = new Map<string, string>();
  for (const [name, option] of [...TEXT_PROPERTIES, ["priority", "priority"] as const]) {
    if (properties[option] !== undefined) kept.set(name, JSON.stringify(properties[option]));
  }
  const headers = Object.entries(properties.headers ?? {})
    // Quorum queues count deliveries in these, and the worker's queue must begin its own count.
    .filter(([name]) => name !== "x-delivery-count" && name !== "x-acquired-count")
    .map(([name, value]) => [name, JSON.stringify(jsonOf(value, 0))] as const);
  return {
    body: content,
    contentType: properties.contentType ?? "",
    contentEncoding: properties.contentEncoding ?? "utf-8",
    headers: new Map(headers),
    properties: kept,
  };
}

function jsonOf(field: unknown, depth: number): unknown {
  if (depth > 100) throw invalid("headers", "are nested more than 100 deep");
  if (Buffer.isBuffer(field)) return { [TYPED]: "bytes", value: field.toString("base64") };
  if (Array.isArray(field)) return field.map((each) => jsonOf(each, depth + 1));
  if (!isRecord(field)) return field;
  const { "!": type, value } = field;
  if (type === "timestamp" || type === "decimal") return { [TYPED]: type, value };
  const table = type === "table" && isRecord(value) ? value : field;
  return Object.fromEntries(
    Object.entries(table).map(([name, each]) => [name, jsonOf(each, depth + 1)]),
  );
}
