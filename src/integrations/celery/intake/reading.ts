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

export function readIntakeMessage(taken: IntakeMessage): IntakeReading {
  const { message, raw, identity = raw, mayBeRepeat } = taken;
  const key = `celery:${createHash("sha256").update(identity).digest("base64url")}`;
  const common = { key, mayBeRepeat, envelope: packEnvelope(message ?? asBytes(raw)) };
  try {
    if (!message) throw notAMessage();
    return { ...common, facts: readTask(message), problem: undefined };
  } catch (error) {
    return { ...common, facts: undefined, problem: messageOf(error) };
  }
}

/** For a message that the database refused: all of it as plain bytes, which any database takes. */
export function asUnreadable(reading: IntakeReading, problem: string): IntakeReading {
  const envelope = packEnvelope(asBytes(Buffer.from(reading.envelope)));
  return { ...reading, envelope, facts: undefined, problem };
}

function asBytes(body: Buffer): Message {
  const [contentType, contentEncoding] = ["application/octet-stream", "binary"];
  return { body, contentType, contentEncoding, headers: new Map(), properties: new Map() };
}
