import { createHash } from "node:crypto";
import { messageOf } from "../../../core/errors/tidebeat-error.js";
import type { IntakeMessage, Message } from "../message.js";
import { notAMessage, packEnvelope } from "./envelope.js";
import { readTask, type TaskFacts } from "./read-task.js";

/** An intake message as it is stored, with either its facts or the reason it cannot be read. */
export interface IntakeReading {
  /** The same for each delivery of one message. */
  key: string;
  mayBeRepeat: boolean;
  envelope: string;
  facts: TaskFacts | undefined;
  problem: string | undefined;
}

export function readIntakeMessage({ message, raw, mayBeRepeat }: IntakeMessage): IntakeReading {
  const key = `celery:${createHash("sha256").update(raw).digest("base64url")}`;
  const common = { key, mayBeRepeat, envelope: packEnvelope(message ?? asBytes(raw)) };
  try {
    if (!message) throw notAMessage();
    return { ...common, facts: readTask(message), problem: undefined };
  } catch (error) {
    return { ...common, facts: undefined, problem: messageOf(error) };
  }
}

function asBytes(body: Buffer): Message {
  const [contentType, contentEncoding] = ["application/octet-stream", "binary"];
  return { body, contentType, contentEncoding, headers: new Map(), properties: new Map() };
}
