// The fields that several forms share, and what they offer.

import { PUBLIC_TENANT } from "../../core/model/fields.js";
import type { Choices } from "./parts/form-controls.js";
import { type FieldSpec, trySubmit } from "./posted-form.js";
import { firstFew } from "./question.js";
import { page, type View } from "./view.js";

const MOST_SUGGESTED = 50;

export async function choicesOf(view: View): Promise<Choices> {
  const tasks = (await view.beat.tasks.list()).map(({ name }) => name);
  if (view.tenant !== null) return { tasks };
  const { items } = await tenantsMatching(view, "", MOST_SUGGESTED);
  return { tasks, tenants: items.map(({ id }) => id) };
}

export interface TenantMatches {
  items: { id: string; name: string }[];
  more: boolean;
}

/** Text that could be in no id or name matches nothing. */
const orNothing = <Found,>(find: () => Promise<Found>) =>
  trySubmit({ values: {}, errors: {} }, find);

export async function tenantsMatching(
  view: View,
  search: string | undefined,
  limit: number,
): Promise<TenantMatches> {
  const found = await orNothing(() => view.beat.tenants.list({ limit, ...(search && { search }) }));
  return { items: found?.items ?? [], more: Boolean(found?.cursor) };
}

/** What a tenant field suggests as it is typed in. */
export const suggestTenants = page(async (view, c) => {
  const { items } = await tenantsMatching(view, c.req.query("search"), MOST_SUGGESTED);
  return view.render(
    <datalist>
      {items.map(({ id, name }) => (
        <option value={id} label={name === id ? undefined : name} />
      ))}
    </datalist>,
  );
});

/** A list of the calendars that a tenant can use, after the `first` choices. Too many are typed. */
export async function calendarField(
  view: View,
  field: FieldSpec,
  tenant: string | undefined,
  first: NonNullable<FieldSpec["options"]>,
): Promise<FieldSpec> {
  const owner = view.tenant ?? (tenant || PUBLIC_TENANT);
  const found = await orNothing(() => view.beat.calendars.list({ tenant: owner }));
  if (found?.cursor) return field;
  const names = [...new Set(found?.items.map(({ name }) => name))].sort();
  const options = [...first, ...names.map((name) => [name, name] as const)];
  return { name: field.name, label: field.label, kind: "select", options };
}

export function taskField({ restricted, allowedTasks }: View): FieldSpec {
  const hint = restricted
    ? `You may use: ${firstFew(allowedTasks).join(", ") || "none"}`
    : "One that a node has announced, or any other name.";
  return { name: "task", label: "Task", list: "tasks", code: true, hint };
}

export const timeField = (name: string, label: string): FieldSpec => ({
  name,
  label,
  placeholder: "YYYY-MM-DD HH:MM",
});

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
