import { keyFilterSchema, keyInputSchema } from "../../../operations/access/keys.js";
import * as answers from "../answers.js";
import { endpoint } from "../endpoint.js";

export const keyEndpoints = [
  endpoint({
    operation: "keys.list",
    route: "GET /keys",
    role: "admin",
    summary: "List keys, newest first",
    query: keyFilterSchema,
    answer: answers.pageOf(answers.keyAnswer),
    call: ({ beat, query }) => beat.keys.list(query),
  }),
  endpoint({
    operation: "keys.create",
    route: "POST /keys",
    role: "admin",
    summary: "Create a key",
    body: keyInputSchema,
    answer: answers.keyAnswer.extend({
      key: answers.answerText.describe("The secret, given only here."),
    }),
    statuses: [201],
    call: ({ beat, body }) => beat.keys.create(body),
  }),
  endpoint({
    operation: "keys.revoke",
    route: "POST /keys/{id}/revoke",
    role: "admin",
    summary: "Revoke a key, and end its sessions",
    answer: answers.keyAnswer,
    call: ({ beat, subject }) => beat.keys.revoke(subject),
  }),
];
