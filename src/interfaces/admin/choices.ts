// The fields that several forms share, and what they offer.

import type { Choices } from "./parts/form-controls.js";
import type { FieldSpec } from "./posted-form.js";
import type { View } from "./view.js";

export async function choicesOf({ beat, tenant }: View): Promise<Choices> {
  const tasks = (await beat.tasks.list()).map(({ name }) => name);
  if (tenant !== null) return { tasks };
  const { items } = await beat.tenants.list({ limit: 200 });
  return { tasks, tenants: items.map(({ id }) => id) };
}

export const TASK: FieldSpec = {
  name: "task",
  label: "Task",
  list: "tasks",
  code: true,
  hint: "One that a node has announced, or any other name.",
};

export const TENANT: FieldSpec = {
  name: "tenant",
  label: "Tenant",
  list: "tenants",
  placeholder: "public",
};

export const ARGUMENTS: FieldSpec[] = [
  {
    name: "input",
    label: "Input",
    kind: "json",
    placeholder: "{}",
    wide: true,
    hint: "JSON for the handler; Celery's kwargs.",
  },
  {
    name: "args",
    label: "Positional arguments",
    kind: "json",
    placeholder: "[]",
    wide: true,
    hint: "A JSON list; Celery's args.",
  },
];

export const EXPIRES_IN: FieldSpec = {
  name: "expiresIn",
  label: "Expires in",
  placeholder: "Never",
  hint: "A run that has not started within this long is dropped.",
};

export const ROUTING: FieldSpec[] = [
  { name: "queue", label: "Queue", placeholder: "By route" },
  {
    name: "priority",
    label: "Priority",
    kind: "number",
    placeholder: "By route",
    hint: "0 to 255.",
  },
  { name: "exchange", label: "Exchange" },
  { name: "routingKey", label: "Routing key" },
  { name: "headers", label: "Headers", kind: "json", placeholder: "{}", wide: true },
];
