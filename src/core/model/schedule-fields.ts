// Every field that people write in a schedule. The input schema and its type, the stored spec, the
// columns, the triggers for plain SQL and the API's answers all follow from this list, and so do
// the flags and form fields of the entries that have an `offer`.

import { z } from "zod";
import { CRON_DIALECTS } from "../timing/cron/cron-dialect.js";
import { type CronFields, cronLine } from "../timing/cron/cron-line.js";
import { type ExceptInput, normalizeExcept } from "../timing/except.js";
import { hasOffset, parseInstant, toIso } from "../timing/instant.js";
import { checkZone } from "../timing/zone.js";
import { CALENDAR_FIELDS } from "./calendar-fields.js";
import {
  booleanField,
  choiceField,
  type FieldOffer,
  instantField,
  integerField,
  numberField,
  type ScheduleField,
  textField,
} from "./field-kinds.js";
import * as field from "./fields.js";
import { checkJsonText, type RawJson, rawJson, toJsonText } from "./json.js";
import { LIMITS } from "./limits.js";

export const CATCH_UPS = ["latest", "all", "none"] as const;
export const OVERLAPS = ["allow", "skip", "queue", "replace"] as const;

export type CatchUp = (typeof CATCH_UPS)[number];
export type Overlap = (typeof OVERLAPS)[number];
export type TenantChoice = "all" | "all+public" | readonly string[];

const everyTenant = z.enum(["all", "all+public"]);
const anything = z.unknown().optional();
const noText = null as string | null;
const nameField = {
  accepts: field.name.optional(),
  column: "text" as const,
  blank: "",
  shown: z.string(),
};
const jsonField = {
  accepts: anything,
  column: "json" as const,
  restore: (text: string) => rawJson(text),
};

/** Stored digests depend on the order of these entries. A new one may go anywhere among them. */
export const SCHEDULE_FIELDS = {
  name: nameField,
  task: nameField,
  input: {
    ...jsonField,
    blank: "{}",
    shown: z.unknown().describe('The paths that the task masks read "[masked]".'),
    store: (value: unknown, key: string) => toJsonText(value, key),
  },
  args: {
    ...jsonField,
    blank: "[]",
    shown: z.array(z.unknown()),
    store: (value: readonly unknown[] | RawJson, key: string) => field.listText(value, key),
  },
  every: textField(field.duration),
  aligned: booleanField(false),
  cron: {
    ...textField(field.timingRule),
    accepts: z
      .union([field.timingRule, z.record(z.string(), z.unknown())], {
        error: 'is not a cron; write one line ("30 7 * * mon") or an object ({ hour: 7 })',
      })
      .nullish(),
    store: (value: string | CronFields) => (typeof value === "string" ? value : cronLine(value)),
  },
  days: choiceField(["both", "either"]),
  dialect: { ...choiceField(CRON_DIALECTS), addedIn: 6 },
  solar: textField(field.timingRule),
  latitude: numberField(),
  longitude: numberField(),
  shift: textField(field.duration),
  at: {
    ...instantField(),
    column: "text",
    // Without an offset it is kept as written, so that it follows the schedule's zone.
    store: (value: Date | string, key: string) =>
      typeof value === "string" && !hasOffset(value)
        ? value
        : toIso(parseInstant(value, "UTC", key)),
  },
  rrule: textField(field.timingRule),
  timezone: {
    ...textField(field.name),
    shown: z.string(),
    store: (value: string, key: string) => (value === "tenant" ? value : checkZone(value, key)),
    replans: true,
  },
  enabled: booleanField(true),
  startAt: { ...instantField(), replans: true },
  endAt: instantField(),
  ...CALENDAR_FIELDS,
  maxRuns: {
    ...integerField(field.count),
    offer: {
      group: "timing",
      label: "Most runs",
      placeholder: "No limit",
    },
  },
  catchUp: {
    ...choiceField(CATCH_UPS),
    shown: z.enum(CATCH_UPS),
    offer: {
      group: "policies",
      label: "Catch up",
      hint: "What fires after an outage.",
      options: {
        "": "The app's default",
        latest: "The latest occurrence",
        all: "All occurrences",
        none: "None",
      },
      help: "which overdue occurrences fire",
    },
  },
  catchUpWithin: {
    ...textField(field.duration),
    offer: {
      group: "policies",
      label: "Catch up within",
      hint: "Occurrences older than this are skipped.",
      help: "how late an occurrence may fire",
      value: "<duration>",
    },
  },
  overlap: {
    ...choiceField(OVERLAPS),
    shown: z.enum(OVERLAPS),
    offer: {
      group: "policies",
      label: "Overlap",
      hint: "While an earlier run is unfinished.",
      options: {
        "": "The app's default",
        allow: "Run alongside it",
        skip: "Skip the new one",
        queue: "Wait for it",
        replace: "Cancel and replace it",
      },
      help: "what happens while an earlier run is unfinished",
    },
  },
  except: {
    accepts: anything,
    column: "text",
    blank: noText,
    shown: z.array(z.string()),
    store(value: ExceptInput) {
      const dates = normalizeExcept(value);
      return dates.length > 0 ? JSON.stringify(dates) : null;
    },
    restore: exceptList,
  },
  pausedUntil: { ...instantField(), replans: true },
  pauseAfterFailures: {
    ...integerField(field.count),
    offer: {
      group: "policies",
      label: "Pause after failures",
      hint: "This many in a row.",
      placeholder: "Never",
      help: "pause after this many failures in a row",
    },
  },
  alertAfter: {
    ...textField(field.duration),
    offer: {
      group: "policies",
      label: "Alert after",
      hint: "This long without a success.",
      placeholder: "Never",
      help: "raise an alert after this long without a success",
      value: "<duration>",
    },
  },
  editable: booleanField(false),
  jitter: {
    ...textField(field.duration),
    offer: {
      group: "policies",
      label: "Jitter",
      hint: "A delay of up to this long.",
      placeholder: "None",
      help: "delay each run by up to this long",
      value: "<duration>",
    },
  },
  expiresIn: textField(field.duration),
  queue: { ...textField(field.name), accepts: field.routing.queue },
  priority: { ...integerField(z.int()), accepts: field.routing.priority },
  exchange: { ...textField(z.string()), accepts: field.routing.exchange },
  routingKey: { ...textField(z.string()), accepts: field.routing.routingKey },
  headers: {
    ...jsonField,
    blank: noText,
    shown: z.record(z.string(), z.unknown()).nullable(),
    store: (value: Record<string, unknown> | RawJson, key: string) =>
      field.objectText(value, key).replace(/^\{\}$/, "") || null,
  },
  tenant: {
    ...textField(field.tenantId),
    blank: field.PUBLIC_TENANT,
    shown: z.string().nullable().describe("Null for the source of a fan-out."),
    replans: true,
  },
  tenants: {
    accepts: z
      .union([everyTenant, z.array(field.tenantId)], {
        error: 'is not "all", "all+public" or a list of tenant ids',
      })
      .nullish(),
    column: "text",
    blank: noText,
    shown: z.union([everyTenant, z.array(z.string()).readonly()]).nullable(),
    store: (value: TenantChoice) =>
      typeof value === "string" ? value : JSON.stringify([...new Set(value)].sort()),
    restore: tenantChoiceOf,
  },
  description: textField(field.text(LIMITS.descriptionLength)),
  labels: {
    accepts: field.labels.nullish(),
    column: "labels",
    blank: noText,
    shown: z.record(z.string(), z.string()),
    store: (value: Record<string, string>) => labelsText(value),
    restore: (text: string, key: string): unknown => JSON.parse(checkJsonText(text, key)),
  },
} satisfies Record<string, ScheduleField>;

type Fields = typeof SCHEDULE_FIELDS;

export type SpecField = keyof Fields;

export const SPEC_FIELDS = Object.keys(SCHEDULE_FIELDS) as SpecField[];

export const fieldOf = (key: SpecField): ScheduleField => SCHEDULE_FIELDS[key];

/** One part of every entry, by field. */
export type FieldParts<Part extends keyof Fields[SpecField]> = {
  [Key in SpecField]: Fields[Key][Part];
};

export function fieldParts<Part extends keyof Fields[SpecField]>(part: Part) {
  return Object.fromEntries(
    SPEC_FIELDS.map((key) => [key, SCHEDULE_FIELDS[key][part]]),
  ) as FieldParts<Part>;
}

/** What a caller may give for each field. */
export type GivenFields = {
  [Key in SpecField]: Fields[Key] extends { store(value: infer Given, key: string): unknown }
    ? Given
    : NonNullable<z.output<Fields[Key]["accepts"]>>;
};

export type OfferedField<Group extends FieldOffer["group"]> = {
  [Key in SpecField]: Fields[Key] extends { offer: { group: Group } } ? Key : never;
}[SpecField];

export function offeredFields(group: FieldOffer["group"]) {
  return SPEC_FIELDS.flatMap((key) => {
    const { offer, column } = fieldOf(key);
    return offer?.group === group ? [{ key, column, ...offer }] : [];
  });
}

export function labelsText(labels: Record<string, unknown>): string | null {
  const sorted = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
  return sorted.length > 0 ? JSON.stringify(Object.fromEntries(sorted)) : null;
}

export function tenantChoiceOf(tenants: string): TenantChoice {
  if (!tenants.trimStart().startsWith("[")) return tenants as TenantChoice;
  return JSON.parse(checkJsonText(tenants, "tenants"));
}

/** SQL may give a JSON list, or just dates with commas between them. */
function exceptList(text: string): unknown {
  if (/^\s*[["{]/.test(text)) return JSON.parse(checkJsonText(text, "except"));
  return text.split(",").map((date) => date.trim());
}
