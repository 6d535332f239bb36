import { z } from "zod";
import { type LimitKind, workLimitSchema } from "../../../core/model/work-limit.js";
import * as answers from "../answers.js";
import { endpoint } from "../endpoint.js";

function controls(kind: LimitKind) {
  const group = `${kind}s` as const;
  const action = (name: "pause" | "resume", summary: string) =>
    endpoint({
      operation: `${group}.${name}`,
      route: `POST /${group}/{name}/${name}`,
      role: "operator",
      summary,
      answer: answers.control,
      call: ({ beat, subject }) => beat[group][name](subject),
    });
  return [
    endpoint({
      operation: `${group}.list`,
      route: `GET /${group}`,
      role: "viewer",
      summary: `List ${group}, with the limits in force`,
      answer: z.array(answers.control),
      call: ({ beat }) => beat[group].list(),
    }),
    action("pause", `Hold a ${kind}'s runs`),
    action("resume", `Let a ${kind}'s runs start again`),
    endpoint({
      operation: `${group}.limit`,
      route: `POST /${group}/{name}/limit`,
      role: "operator",
      summary: `Limit a ${kind} across all nodes; null goes back to the configured limit`,
      body: workLimitSchema,
      answer: answers.control,
      call: ({ beat, subject, body }) => beat[group].limit(subject, body),
    }),
  ];
}

export const controlEndpoints = [...controls("task"), ...controls("queue")];
