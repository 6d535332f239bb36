import { RUN_STATES } from "../../../core/model/run.js";
import type { RunMatch } from "../../../core/model/run-input.js";
import { readDate } from "../../../core/timing/date-text.js";
import { DAY } from "../../../core/timing/gregorian.js";
import { type Instant, MAX_INSTANT } from "../../../core/timing/instant.js";
import { capitalize } from "../../../core/timing/words.js";
import { clockOf } from "../../../core/timing/zone.js";
import { isDurationText, readInstantOrAgo } from "../../../operations/runs/find.js";
import { dayNumberIn } from "../format.js";
import {
  type FieldSpec,
  namesOf,
  queryOf,
  typedValues,
  type Values,
  withoutEmpty,
} from "../posted-form.js";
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

/**
 * The one reading of the filters, for the list, its export and its bulk actions. Times are in the
 * page's zone, whichever tenant is chosen, and "Until" with a date includes that day.
 */
export function runMatchOf(values: Values, zone: string, now: Instant): RunMatch {
  const { since, until, ...match } = withoutEmpty(values);
  const read = (text: string, field: string) => readInstantOrAgo(text, zone, now, field);
  const end = (text: string) => {
    const start = read(text, "until");
    return isDurationText(text) || readDate(text, "until")?.time !== null
      ? start
      : startOfNextDay(start, zone);
  };
  return {
    ...match,
    ...(since && { since: new Date(read(since, "since")) }),
    ...(until && { until: new Date(end(until)) }),
  };
}

function startOfNextDay(instant: Instant, zone: string): Instant {
  const day = dayNumberIn(zone, instant);
  return Math.min(MAX_INSTANT, clockOf(zone).instantOf((day + 1) * DAY));
}
