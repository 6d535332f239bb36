// A tenant's quotas as form fields. An empty field follows `tenantDefaults`, and a tick lifts one.
import { invalid } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import { count, positiveMs } from "../../../core/model/fields.js";
import { type Quotas, quotasSchema } from "../../../core/model/tenant.js";
import { durationMs } from "../../../core/timing/duration.js";
import {
  type FieldSpec,
  type FormState,
  linesOf,
  namesOf,
  readField,
  readFields,
  sortedLines,
  type Values,
  withoutEmpty,
} from "../posted-form.js";

type Quota = keyof Quotas;

const duration = (name: string, label: string, hint: string): FieldSpec => ({ name, label, hint });
const number = (name: string, label: string): FieldSpec => ({ name, label, kind: "number" });

const QUOTAS: Record<Quota, { words: string; fields: FieldSpec[] }> = {
  concurrency: { words: "Runs at once", fields: [number("concurrency", "Most runs at once")] },
  maxWaitingRuns: {
    words: "Waiting runs",
    fields: [number("maxWaitingRuns", "Most waiting runs")],
  },
  rateLimit: {
    words: "Rate",
    fields: [
      number("rateLimit.limit", "Most attempts started"),
      duration("rateLimit.per", "Within", "Such as 1m or 1 hour."),
    ],
  },
  maxSchedules: { words: "Schedules", fields: [number("maxSchedules", "Most schedules")] },
  minInterval: {
    words: "Shortest interval",
    fields: [duration("minInterval", "Shortest interval", "Between occurrences, such as 5m.")],
  },
  maxInputBytes: { words: "Input size", fields: [number("maxInputBytes", "Most bytes of input")] },
  tasks: {
    words: "Tasks",
    fields: [
      {
        name: "taskRule",
        label: "Tasks that it may use",
        kind: "select",
        options: [
          ["", "As the defaults say"],
          ["listed", "Only those chosen here"],
        ],
        hint: "Its own keys can start only tasks that are listed, here or in the defaults.",
      },
      { name: "tasks", label: "Chosen tasks", kind: "lines" },
    ],
  },
  retention: {
    words: "History",
    fields: [
      duration("retention.finished", "Keep finished runs for", "Such as 7 days."),
      duration("retention.failed", "Keep failed runs for", ""),
      duration("retention.schedules", "Keep ended one-offs for", ""),
      duration("retention.changes", "Keep schedules' changes for", ""),
    ],
  },
};

const KEYS = Object.keys(QUOTAS) as Quota[];

const LIFTED: FieldSpec = { name: "lifted", label: "Exempt from the default for", wide: true };

export const QUOTA_FIELDS = [...KEYS.flatMap((key) => QUOTAS[key].fields), LIFTED];

export function quotaValues(quotas: Quotas): Values {
  const { rateLimit, tasks, retention, ...plain } = quotas;
  const kept =
    typeof retention === "string" ? { finished: retention, failed: retention } : retention;
  const within = (key: Quota, parts: object | null | undefined) =>
    Object.entries(parts ?? {}).map(([part, value]) => [`${key}.${part}`, value]);
  const given: Record<string, unknown> = {
    ...plain,
    ...Object.fromEntries([...within("rateLimit", rateLimit), ...within("retention", kept)]),
    taskRule: tasks ? "listed" : "",
    tasks: sortedLines(tasks?.join("\n")),
    lifted: KEYS.filter((key) => quotas[key] === null).join("\n"),
  };
  return Object.fromEntries(
    QUOTA_FIELDS.map(({ name }) => [name, String(given[name] ?? "").trim()]),
  );
}

/** The fields of these quotas, each with its default as its placeholder. */
export function quotaFields(keys: readonly Quota[], defaults: Quotas): FieldSpec[] {
  const given = quotaValues(defaults);
  return keys.flatMap((key) =>
    QUOTAS[key].fields.map((field) => ({
      ...field,
      placeholder: given[field.name]
        ? `Default: ${given[field.name]}`
        : key === "retention"
          ? "As the app does"
          : "No limit",
    })),
  );
}

/** Only a quota that has a default can be lifted. */
export function liftedField(defaults: Quotas, { lifted }: Values): FieldSpec[] {
  const keys = KEYS.filter((key) => defaults[key] != null || linesOf(lifted).includes(key));
  const options = keys.map((key) => [key, QUOTAS[key].words] as const);
  return keys.length > 0 ? [{ ...LIFTED, kind: "checks", options }] : [];
}

/** All of the tenant's quotas, of which those not altered stay as stored. Undefined if none was. */
export function readQuotas(form: FormState, stored: Quotas): Quotas | undefined {
  const before = quotaValues(stored);
  const lifted = linesOf(form.values.lifted);
  const altered = KEYS.filter(
    (key) =>
      lifted.includes(key) !== (stored[key] === null) ||
      namesOf(QUOTAS[key].fields).some((name) => form.values[name] !== before[name]),
  );
  if (altered.length === 0) return undefined;
  const quotas: Record<string, unknown> = { ...stored };
  for (const key of altered) {
    const value = readQuota(form, key);
    if (lifted.includes(key) && value !== undefined)
      form.errors.lifted ??= `"${QUOTAS[key].words}" also has a value; remove that, or the tick`;
    if (value === undefined && !lifted.includes(key)) delete quotas[key];
    else quotas[key] = value ?? null;
  }
  return quotas;
}

function readQuota(form: FormState, key: Quota): unknown {
  const { values } = form;
  const { fields } = QUOTAS[key];
  if (key === "tasks" && values.taskRule === "") return undefined;
  if (fields.every(({ name }) => values[name] === "")) return undefined;
  const read = readFields(form, fields, (field, text) => {
    const { name, kind } = field;
    if (name === "taskRule") return undefined;
    if (name === "tasks") return check(quotasSchema, { tasks: linesOf(text) }, name).tasks;
    if (text === "" && key === "rateLimit")
      throw invalid(name, "is required, as a rate is a number within a time");
    if (text === "") return undefined;
    if (kind === "number" && key === "rateLimit") return check(count, readField(field, text), name);
    if (kind === "number") return check(quotasSchema, { [key]: readField(field, text) }, name)[key];
    (key === "rateLimit" ? positiveMs : durationMs)(text, name);
    return text;
  });
  if (key !== "rateLimit" && key !== "retention") return read[key];
  const parts = Object.entries(withoutEmpty(read));
  return Object.fromEntries(parts.map(([name, value]) => [name.slice(key.length + 1), value]));
}
