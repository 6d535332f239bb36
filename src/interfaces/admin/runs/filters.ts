import { RUN_STATES } from "../../../core/model/run.js";
import { capitalize } from "../../../core/timing/words.js";
import { type FieldSpec, namesOf, queryOf, typedValues, type Values } from "../posted-form.js";
import type { PageRequest, View } from "../view.js";

const TASK: FieldSpec = { name: "task", label: "Task", list: "tasks" };
const TENANT: FieldSpec = { name: "tenant", label: "Tenant", list: "tenants" };
const QUEUE: FieldSpec = { name: "queue", label: "Queue" };

const LISTS = {
  all: [
    {
      name: "state",
      label: "State",
      options: [["", "Any"], ...RUN_STATES.map((state) => [state, capitalize(state)] as const)],
    },
    TASK,
    { name: "schedule", label: "Schedule" },
    TENANT,
    QUEUE,
    { name: "since", label: "Since", placeholder: "2h, or a date" },
    { name: "until", label: "Until", placeholder: "Now" },
  ],
  stale: [{ name: "olderThan", label: "Overdue by", placeholder: "1h" }, TASK, TENANT, QUEUE],
} satisfies Record<string, FieldSpec[]>;

export type RunList = keyof typeof LISTS;

export function runFilters(
  view: View,
  c: PageRequest,
  list: RunList,
): { fields: FieldSpec[]; values: Values } {
  const fields = LISTS[list].filter((field) => field !== TENANT || view.tenant === null);
  return { fields, values: typedValues(queryOf(c), namesOf(fields)) };
}
