// Celery's remote control: commands that are broadcast to every worker.
import { isRecord, parseOrUndefined } from "../../core/model/json-parts.js";
import type { Message } from "./message.js";

/** The exchange on which workers listen for commands, given Celery's `control_exchange`. */
export const pidboxOf = (controlExchange: string) => `${controlExchange}.pidbox`;

export function commandMessage(method: string, args: object, more: object = {}): Message {
  const everyWorker = { destination: null, pattern: null, matcher: null };
  return {
    body: Buffer.from(JSON.stringify({ method, arguments: args, ...everyWorker, ...more })),
    contentType: "application/json",
    contentEncoding: "utf-8",
    // Python's commands also have `expires`, by which RabbitMQ tells them from ours.
    headers: new Map([["clock", "1"]]),
    properties: new Map(),
  };
}

/** The command behind `app.control.revoke`. */
export function revokeMessage(ids: string[], terminate: boolean): Message {
  return commandMessage("revoke", { task_id: ids, terminate, signal: "SIGTERM" });
}

/** The ids that a command revokes for every worker, if it does. */
export function revokedIdsIn(body: Buffer): string[] {
  const command = parseOrUndefined(body.toString());
  if (!isRecord(command) || command.method !== "revoke" || !isRecord(command.arguments)) return [];
  if (command.pattern || [command.destination ?? []].flat().length > 0) return [];
  return [command.arguments.task_id].flat().filter((id) => typeof id === "string");
}
