// Every field of a schedule, in the groups in which the form shows them.
import { TIMING_KINDS, type TimingKind } from "../../../core/timing/kinds.js";
import { SOLAR_EVENTS } from "../../../core/timing/solar.js";
import { capitalize } from "../../../core/timing/words.js";
import { ARGUMENTS, EXPIRES_IN, ROUTING, TASK, TENANT } from "../choices.js";
import type { FieldSpec } from "../posted-form.js";
import type { View } from "../view.js";

const INSTANT = "YYYY-MM-DD HH:MM";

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
  at: { label: "Once", fields: [{ name: "at", label: "At", placeholder: INSTANT }] },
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

export const ZONE: FieldSpec = {
  name: "timezone",
  label: "Time zone",
  list: "zones",
  placeholder: "The app's default",
  hint: 'An IANA name, or "tenant" to follow the tenant\'s.',
};

export const BOUNDS: FieldSpec[] = [
  { name: "startAt", label: "Start at", placeholder: INSTANT },
  { name: "endAt", label: "End at", placeholder: INSTANT },
  { name: "maxRuns", label: "Most runs", kind: "number", placeholder: "No limit" },
  { name: "pausedUntil", label: "Paused until", placeholder: INSTANT },
  {
    name: "except",
    label: "Except on",
    kind: "lines",
    wide: true,
    hint: "One on each line: a date, or a range such as 2026-12-24..2026-12-26.",
  },
];

const POLICIES: FieldSpec[] = [
  {
    name: "catchUp",
    label: "Catch up",
    kind: "select",
    hint: "What fires after an outage.",
    options: [
      ["", "The app's default"],
      ["latest", "The latest occurrence"],
      ["all", "All occurrences"],
      ["none", "None"],
    ],
  },
  {
    name: "catchUpWithin",
    label: "Catch up within",
    hint: "Occurrences older than this are skipped.",
  },
  {
    name: "overlap",
    label: "Overlap",
    kind: "select",
    hint: "While an earlier run is unfinished.",
    options: [
      ["", "The app's default"],
      ["allow", "Run alongside it"],
      ["skip", "Skip the new one"],
      ["queue", "Wait for it"],
      ["replace", "Cancel and replace it"],
    ],
  },
  { name: "jitter", label: "Jitter", placeholder: "None", hint: "A delay of up to this long." },
  EXPIRES_IN,
  {
    name: "alertAfter",
    label: "Alert after",
    placeholder: "Never",
    hint: "This long without a success.",
  },
  {
    name: "pauseAfterFailures",
    label: "Pause after failures",
    kind: "number",
    placeholder: "Never",
    hint: "This many in a row.",
  },
];

const FAN_OUT: FieldSpec = {
  name: "tenants",
  label: "Fan out to",
  kind: "lines",
  wide: true,
  hint: 'A copy in each tenant: "all", "all+public", or one id on each line. It replaces the tenant.',
};

const EDITABLE: FieldSpec = {
  name: "editable",
  label: "Editable",
  kind: "check",
  wide: true,
  hint: "Keep edits to a declared schedule, and let a tenant's copy depart from its source.",
};

/** A tenant's view hides the tenant fields. A tenant's own key also hides operator-only fields. */
export function groupsFor({ tenant, restricted }: View) {
  return {
    basics: [
      { name: "name", label: "Name" },
      TASK,
      ...(tenant === null ? [TENANT] : []),
      { name: "enabled", label: "Enabled", kind: "check" },
    ],
    arguments: ARGUMENTS,
    bounds: BOUNDS,
    policies: POLICIES,
    routing: restricted ? [] : ROUTING,
    sharing: [...(tenant === null ? [FAN_OUT] : []), ...(restricted ? [] : [EDITABLE])],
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

export function fieldsFor(view: View): FieldSpec[] {
  const timings = TIMING_KINDS.flatMap((kind): FieldSpec[] => TIMINGS[kind].fields);
  return [...timings, ZONE, ...Object.values<FieldSpec[]>(groupsFor(view)).flat()];
}
