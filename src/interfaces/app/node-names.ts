// A node's id starts with its host's name, which is none of a tenant's business.
import { rewriteJsonText } from "../../core/model/json.js";

/** The fields in which we write sentences that may name a node. */
const SENTENCES = ["reason", "cause", "answer", "message"];

/** The fields that hold what users wrote, which is never altered. */
const USERS_OWN = "input args headers result progress logs data labels quotas fields".split(" ");

export function withoutNodeNames(message: string): string {
  return message.replace(/(\bits )?\bnode [^\s"\\]+-\d+-[0-9a-f]{6}\b/g, (_, its) =>
    its ? "its node" : "a node",
  );
}

/** Removes node names from an operation's answer, in place. Each `node` field becomes null. */
export function hideNodeNames(answer: unknown): void {
  if (typeof answer !== "object" || answer === null) return;
  const holder = answer as Record<string, unknown>;
  for (const key of Object.keys(holder)) {
    if (USERS_OWN.includes(key)) continue;
    if (key === "node") holder.node = null;
    else if (key === "error") rewriteJsonText(holder, key, withoutNodeNames);
    else if (typeof holder[key] !== "string") hideNodeNames(holder[key]);
    else if (SENTENCES.includes(key)) holder[key] = withoutNodeNames(holder[key]);
  }
}
