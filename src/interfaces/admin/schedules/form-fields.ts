// Every field of a schedule, in the groups in which the form shows them.

import type { FieldOffer } from "../../../core/model/field-kinds.js";
import { offeredFields } from "../../../core/model/schedule-fields.js";
import { TIMING_KINDS, type TimingKind } from "../../../core/timing/kinds.js";
import { SOLAR_EVENTS } from "../../../core/timing/solar.js";
import { capitalize } from "../../../core/timing/words.js";
import { ARGUMENTS, EXPIRES_IN, ROUTING, TENANT, taskField, timeField } from "../choices.js";
import { type FieldSpec, namesOf } from "../posted-form.js";
import type { View } from "../view.js";
import { BUILDER_FIELDS, BUILDER_NAMES } from "./builder/fields.js";
import { FAN_OUT_RULE, TARGETS } from "./fan-out-targets.js";

/** In each group, the first field is the timing itself, and is named after it. */
export const TIMINGS = {
  every: {
    label: "Interval",
    fields: [
      { name: "every", label: "Every", hint: "Such as 30s, 1h30m or 2 days." },
      {
        name: "aligned",
        label: "Align to the clock",
        kind: "check",
        hint: "Count from a round minute, hour or day.",
      },
    ],
  },
  cron: {
    label: "Cron",
    fields: [
      {
        name: "cron",
        label: "Cron line",
        code: true,
        hint: "Minute, hour, day, month and weekday.",
        placeholder: "30 7 * * mon",
      },
      {
        name: "days",
        label: "If both day and weekday are set",
        kind: "select",
        options: [
          ["", "Not chosen"],
          ["both", "Both must match (Celery)"],
          ["either", "Either may match (Unix)"],
        ],
      },
      {
        name: "dialect",
        label: "Dialect",
        kind: "select",
        options: [
          ["", "Unix: Sunday is 0"],
          ["quartz", "Quartz: Sunday is 1"],
        ],
      },
    ],
  },
  solar: {
    label: "Solar",
    fields: [
      {
        name: "solar",
        label: "Event",
        kind: "select",
        options: [
          ["", "Not chosen"],
          ...SOLAR_EVENTS.map((event) => [event, capitalize(event.replace("_", " "))] as const),
        ],
      },
      { name: "shift", label: "Shift", hint: "Such as -30m, for half an hour before." },
      { name: "latitude", label: "Latitude", kind: "number" },
      { name: "longitude", label: "Longitude", kind: "number" },
    ],
  },
  at: { label: "Once", fields: [timeField("at", "At")] },
  rrule: {
    label: "Recurrence",
    fields: [
      {
        name: "rrule",
        label: "Rule",
        kind: "text",
        code: true,
        wide: true,
        hint: "RFC 5545, such as FREQ=MONTHLY;BYDAY=-1FR;BYHOUR=17.",
      },
    ],
  },
} satisfies Record<TimingKind, { label: string; fields: FieldSpec[] }>;

/** The choice of a kind, and the fields of every kind. */
export const TIMING_NAMES = [
  "kind",
  ...BUILDER_NAMES,
  ...TIMING_KINDS.flatMap((kind) => TIMINGS[kind].fields.map(({ name }) => name)),
];

export const ZONE: FieldSpec = {
  name: "timezone",
  label: "Time zone",
  list: "zones",
  placeholder: "The app's default",
  hint: 'Such as Europe/Berlin, or "tenant" to follow the tenant\'s.',
};

/** The form fields that follow from the list of a schedule's fields. */
function offered(group: FieldOffer["group"]): FieldSpec[] {
  return offeredFields(group).map(({ key, column, label, hint, placeholder, options }) => {
    const field: FieldSpec = {
      name: key,
      label,
      ...(hint && { hint }),
      ...(placeholder && { placeholder }),
    };
    if (options) return { ...field, kind: "select", options: Object.entries(options) };
    if (column === "boolean") return { ...field, kind: "check" };
    return column === "integer" || column === "number" ? { ...field, kind: "number" } : field;
  });
}

const offeredNamed = (...names: string[]) =>
  offered("timing").filter(({ name }) => names.includes(name));

export const [CALENDAR, ON_CLOSED_DAY] = offeredNamed("calendar", "onClosedDay") as [
  FieldSpec,
  FieldSpec,
];

/** The builder has controls of its own for these. */
export const TEXT_FILTERS = offeredNamed("workday", "between");

export const HOLIDAYS_AND_FILTERS = [CALENDAR, ON_CLOSED_DAY, ...TEXT_FILTERS];

export const BOUNDS: FieldSpec[] = [
  timeField("startAt", "Start at"),
  timeField("endAt", "End at"),
  ...offered("timing").filter(({ name }) => !namesOf(HOLIDAYS_AND_FILTERS).includes(name)),
  timeField("pausedUntil", "Paused until"),
  {
    name: "except",
    label: "Except on",
    kind: "lines",
    wide: true,
    hint: "One on each line: a date, or a range such as 2026-12-24..2026-12-26.",
  },
];

const POLICIES: FieldSpec[] = [...offered("policies"), EXPIRES_IN];

const FAN_OUT: FieldSpec = { name: "tenants", label: "Fan out to", kind: "lines" };

const EDITABLE: FieldSpec = {
  name: "editable",
  label: "Editable",
  kind: "check",
  wide: true,
  hint: "Keep edits to a declared schedule, and let a tenant's copy depart from its source.",
};

/** A tenant's view hides the tenant fields. A tenant's own key also hides operator-only fields. */
export function groupsFor(view: View) {
  const { tenant, restricted } = view;
  return {
    basics: [
      { name: "name", label: "Name" },
      taskField(view),
      ...(tenant === null ? [TENANT] : []),
      { name: "enabled", label: "Active", kind: "check", wide: true, hint: "Untick to pause it." },
    ],
    arguments: ARGUMENTS,
    bounds: BOUNDS,
    policies: POLICIES,
    routing: restricted ? [] : ROUTING,
    sharing: restricted ? [] : [EDITABLE],
    notes: [
      { name: "description", label: "Description", kind: "text", wide: true },
      {
        name: "labels",
        label: "Labels",
        kind: "text",
        code: true,
        wide: true,
        hint: "One key=value on each line.",
      },
    ],
  } satisfies Record<string, FieldSpec[]>;
}

/** The fields that are stored in a schedule. */
export function fieldsFor(view: View): FieldSpec[] {
  const timings = TIMING_KINDS.flatMap((kind): FieldSpec[] => TIMINGS[kind].fields);
  const { basics, ...others } = groupsFor(view);
  const fanOut = view.tenant === null ? [FAN_OUT] : [];
  const rest = Object.values<FieldSpec[]>(others).flat();
  return [...basics, ...fanOut, ...timings, ...HOLIDAYS_AND_FILTERS, ZONE, ...rest];
}

/** The form's controls in order: the stored fields, the builder, and the choice of tenants. */
export function controlsFor(view: View): FieldSpec[] {
  return fieldsFor(view).flatMap((field) => {
    if (field === FAN_OUT) return [FAN_OUT_RULE, TARGETS];
    return field.name === TIMING_KINDS[0] ? [...BUILDER_FIELDS, field] : [field];
  });
}
