/** Translates an entry of beat's into a schedule and its run state. */
import { invalid, quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { rawJson } from "../../../core/model/json.js";
import { readTiming, timingText } from "../../../core/model/plan.js";
import type { ScheduleInput } from "../../../core/model/schedule-input.js";
import {
  BLANK_SPEC,
  mergeSpec,
  readPatch,
  type ScheduleSpec,
} from "../../../core/model/schedule-spec.js";
import { durationMs } from "../../../core/timing/duration.js";
import { type Instant, toIso } from "../../../core/timing/instant.js";
import type { TimingRule } from "../../../core/timing/timing.js";
import { CLOCK_TOLERANCE_MS } from "../../../operations/schedules/next-state.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { BeatEntry, BeatSource, RefusedEntry } from "./beat-entry.js";
import { carryCrontab } from "./celery-crontab.js";
import {
  argumentsOf,
  countOf,
  durationOf,
  instantOf,
  numberOf,
  secondsOf,
} from "./written-values.js";

/** Celery's astronomy and ours differ by seconds; within this much, it is the same sunrise. */
export const SOLAR_SLACK_MS = 60_000;

export interface TranslationContext {
  now: Instant;
  /** The app's zone, for a crontab that has none. */
  timezone: string;
  /** The zone of times that are stored without an offset. */
  storedTimezone: string;
  /** For an entry whose headers name no schema. */
  tenant?: string | undefined;
}

export interface Progress {
  /** An interval's occurrences are whole periods from here. */
  anchorAt: Instant;
  /** What falls due after this is still owed. */
  planFrom: Instant;
  /** Nothing up to here may fire again. */
  lastOccurrence: Instant | null;
  lastRunAt: Instant | null;
  runCount: number;
}

export interface Translation {
  entry: BeatEntry;
  spec: ScheduleSpec;
  rule: TimingRule;
  progress: Progress;
  changedAt: Instant | null;
  /** The entry's start time, even where the schedule does not need one. */
  startTime: Instant | null;
  /** Where the schedule is not quite what beat would do, each as a sentence. */
  differences: string[];
}

export function translateAll(
  source: Pick<BeatSource, "entries" | "refused">,
  around: TranslationContext,
  translateOne = (entry: BeatEntry) => translate(entry, around),
): { translations: Translation[]; refused: RefusedEntry[] } {
  const translations = new Map<string, Translation>();
  const refused = [...source.refused];
  for (const entry of source.entries) {
    try {
      const translation = translateOne(entry);
      const key = keyOf(translation.spec);
      if (translations.has(key)) throw invalid("name", "an earlier row has the same name");
      translations.set(key, translation);
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      refused.push({ name: entry.name, cause: error.message });
    }
  }
  return { translations: [...translations.values()], refused };
}

export function translate(entry: BeatEntry, around: TranslationContext): Translation {
  const instant = (field: string, text: BeatEntry["expires"]) =>
    instantOf(field, text, around.storedTimezone);
  const differences = [...(entry.differences ?? [])];
  const lastRunAt = instant("last_run_at", entry.lastRunAt);
  if (lastRunAt !== null && lastRunAt > around.now + CLOCK_TOLERANCE_MS) {
    const problem = `${toIso(lastRunAt)} is in the future, and beat fires nothing until then`;
    throw invalid("last_run_at", `${problem}; clear it`);
  }
  const endAt = instant("expires", entry.expires);
  const timing = timingOf(entry, around, differences);
  const startTime = instant("start_time", entry.startTime);
  let startAt = startTime;
  // A start would set the interval's phase, which by now comes from its last run.
  if (timing.every && startAt !== null && lastRunAt !== null) {
    if (lastRunAt + durationMs(timing.every, "every") >= startAt) startAt = null;
  }
  // Beat holds a one-off back until its start, and then fires it.
  if (timing.at instanceof Date && startAt !== null) {
    [timing.at, startAt] = [new Date(Math.max(+timing.at, startAt)), null];
  }

  const headers = argumentsOf("headers", entry.headers, "{}");
  const input = {
    name: entry.name.trim(),
    task: entry.task ?? "",
    ...timing,
    args: rawJson(argumentsOf("args", entry.args, "[]")),
    input: rawJson(argumentsOf("kwargs", entry.kwargs, "{}")),
    headers: rawJson(headers),
    ...(entry.tenants ? { tenants: entry.tenants } : tenancyOf(headers, around)),
    enabled: entry.enabled,
    startAt: startAt === null ? null : toIso(startAt),
    endAt: endAt === null ? null : toIso(endAt),
    maxRuns: countOf("max_run_count", entry.maxRuns),
    expiresIn: secondsOf("expire_seconds", entry.expireSeconds),
    queue: entry.queue || null,
    exchange: entry.exchange || null,
    routingKey: entry.routingKey || null,
    priority: countOf("priority", entry.priority),
    description: entry.description || null,
  };
  if (input.name !== entry.name) differences.push("The spaces around its name are dropped.");
  const spec = mergeSpec(BLANK_SPEC, readPatch(input));
  const zone = spec.timezone === "tenant" ? around.timezone : (spec.timezone ?? around.timezone);
  const { rule } = readTiming(timingText(spec, zone));
  const changedAt = instant("date_changed", entry.changedAt);
  const progress = progressOf(entry, spec, { lastRunAt, changedAt, now: around.now });
  // Beat sends nothing after `expires`, not even what fell due before it.
  if (endAt !== null && endAt <= around.now) progress.planFrom = Math.max(progress.planFrom, endAt);
  return { entry, spec, rule, progress, changedAt, startTime, differences };
}

function timingOf({ timing }: BeatEntry, around: TranslationContext, differences: string[]) {
  const fields: Omit<ScheduleInput, "task"> = { timezone: around.timezone };
  if (timing.kind === "interval") {
    fields.every = durationOf("every", timing.every, timing.period);
    fields.aligned = timing.relative ?? false;
  } else if (timing.kind === "crontab") {
    const carried = carryCrontab(timing.fields);
    differences.push(...carried.differences);
    fields.cron = carried.cron;
    fields.timezone = timing.timezone || around.timezone;
  } else if (timing.kind === "solar") {
    fields.solar = timing.event ?? "";
    fields.latitude = numberOf("latitude", timing.latitude);
    fields.longitude = numberOf("longitude", timing.longitude);
  } else if (timing.kind === "clocked") {
    const at = instantOf("clocked_time", timing.at, around.storedTimezone);
    if (at === null) throw invalid("clocked_time", "the row has none");
    fields.at = new Date(at);
  } else {
    fields.rrule = timing.rule;
    fields.timezone = timing.timezone;
  }
  return fields;
}

/** django-tenants-celery-beat and tenant-schemas-celery both keep the tenant in the headers. */
function tenancyOf(
  headers: string,
  around: TranslationContext,
): { tenant: string } | { tenants: "all" } {
  const { _schema_name: schema, _all_tenants_only: everyTenant } = JSON.parse(headers);
  if (everyTenant === true) return { tenants: "all" };
  if (schema === undefined || schema === null) return { tenant: around.tenant ?? PUBLIC_TENANT };
  if (typeof schema === "string") return { tenant: schema };
  throw invalid("headers", `_schema_name is ${quote(schema)}, which is not a schema's name`);
}

function progressOf(
  entry: BeatEntry,
  spec: ScheduleSpec,
  times: { lastRunAt: Instant | null; changedAt: Instant | null; now: Instant },
): Progress {
  const { lastRunAt, now } = times;
  const runCount = countOf("total_run_count", entry.runCount) ?? 0;
  const since = lastRunAt ?? Math.min(times.changedAt ?? now, now);
  const progress = {
    anchorAt: since,
    planFrom: since,
    lastOccurrence: lastRunAt,
    lastRunAt,
    runCount,
  };
  if (spec.at !== null) {
    const at = Date.parse(spec.at);
    // Beat leaves a finished one-off just like one that was disabled before it ran.
    const done = entry.enabled ? runCount > 0 && (lastRunAt ?? at) >= at : at <= now;
    return { ...progress, planFrom: done ? at : at - 1, lastOccurrence: done ? at : null };
  }
  if (lastRunAt !== null) {
    const fired = lastRunAt + (spec.solar === null ? 0 : SOLAR_SLACK_MS);
    return { ...progress, planFrom: fired, lastOccurrence: fired };
  }
  if (spec.every !== null && spec.startAt !== null) {
    return { ...progress, planFrom: Date.parse(spec.startAt) - 1 };
  }
  if (spec.every !== null && entry.dueWhenNew) {
    const anchorAt = now - durationMs(spec.every, "every");
    return { ...progress, anchorAt, planFrom: anchorAt };
  }
  return progress;
}
