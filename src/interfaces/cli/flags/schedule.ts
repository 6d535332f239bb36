import type { SpecField } from "../../../core/model/schedule-fields.js";
import { type ScheduleStatus, STATUSES } from "../../../core/model/schedule-input.js";
import { boolean, type Flag, labelsFlag, list, section, textFlag } from "./flag.js";
import { offeredFlags } from "./offered.js";
import { ARGUMENT_FLAGS, ROUTING_FLAGS } from "./routing.js";
import { TIMING_FLAGS } from "./timing.js";

const ids = list("<ids>", 'one copy in each: "all", "all+public" or ids with commas');

const tenants: Flag<"all" | "all+public" | string[]> = {
  ...ids,
  async read(...given) {
    const listed = await ids.read(...given);
    const only = listed.join();
    return only === "all" || only === "all+public" ? only : listed;
  },
};

/** Every writable field of a schedule but its name and its tenant. */
export const SCHEDULE_FLAGS = {
  task: textFlag("<name>", "the task to run"),
  ...ARGUMENT_FLAGS,
  description: textFlag("<text>", "a note for people"),
  labels: labelsFlag("labels, to filter by"),
  enabled: boolean("false pauses it"),
  tenants,
  editable: boolean("let each tenant's copy be edited"),
  ...TIMING_FLAGS,
  ...section("Policies", {
    ...offeredFlags("policies"),
    pausedUntil: textFlag("<time>", "pause until then"),
  }),
  ...ROUTING_FLAGS,
} satisfies Record<Exclude<SpecField, "name" | "tenant">, Flag>;

export const SCHEDULE_FILTERS = section("Filters", {
  name: textFlag("<pattern>", 'a name, with * for any text: "report-*"'),
  search: textFlag("<text>", "text within the name or the task"),
  task: textFlag("<name>", "schedules of this task"),
  status: list<ScheduleStatus>("<statuses>", STATUSES.join(", ")),
  enabled: boolean("schedules that are enabled, or not"),
  labels: labelsFlag("schedules with all of these labels"),
  queue: textFlag("<name>", "schedules that name this queue"),
  every: textFlag("<duration>", "schedules with this interval"),
  cron: textFlag("<cron>", "schedules with this cron"),
  solar: textFlag("<event>", "schedules at this solar event"),
  rrule: textFlag("<rule>", "schedules with this recurrence"),
  timezone: textFlag("<zone>", "schedules that name this zone"),
  managedBy: textFlag("<owner>", "code:APP, file, import, follow or system"),
  source: boolean("only the sources of a fan-out, or none of them"),
});
