import { type ScheduleMatch, STATUSES } from "../../../core/model/schedule-input.js";
import { capitalize } from "../../../core/timing/words.js";
import {
  type FieldSpec,
  namesOf,
  queryOf,
  typedValues,
  type Values,
  withoutEmpty,
} from "../posted-form.js";
import type { PageRequest, View } from "../view.js";
import { readLabels } from "./form-values.js";

const FILTERS: FieldSpec[] = [
  { name: "search", label: "Search", placeholder: "Name or task", wide: true },
  {
    name: "status",
    label: "Status",
    options: [["", "Any"], ...STATUSES.map((status) => [status, capitalize(status)] as const)],
  },
  { name: "task", label: "Task", list: "tasks" },
  { name: "tenant", label: "Tenant", list: "tenants" },
  { name: "labels", label: "Label", placeholder: "key=value" },
];

export const scheduleFilterFields = (view: View) =>
  FILTERS.filter(({ name }) => name !== "tenant" || view.tenant === null);

export const scheduleFilters = (view: View, c: PageRequest) =>
  typedValues(queryOf(c), namesOf(scheduleFilterFields(view)));

export function scheduleMatchOf(values: Values): ScheduleMatch {
  const { labels, ...match } = withoutEmpty(values);
  return labels ? { ...match, labels: readLabels(labels) } : match;
}
