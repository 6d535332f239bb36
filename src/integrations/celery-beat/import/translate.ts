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
import { rowNameOfCopy } from "../../celery/beat-names.js";
import { type BeatClock, beatInstant } from "./beat-clock.js";
import type { BeatEntry, BeatSource, RefusedEntry } from "./beat-entry.js";
import { carryCrontab } from "./celery-crontab.js";
import { type Document, jsonText, parseExact } from "./exact-json.js";
import {
  argumentsOf,
  countOf,
  durationOf,
  instantOf,
  numberOf,
  secondsOf,
} from "./written-values.js";

/** Celery's astronomy and ours differ by seconds; within this much, it is the same sunrise. */
const SOLAR_SLACK_MS = 60_000;

/** How far beat's time for an occurrence may be from ours. */
export const slackOf = ({ solar }: Pick<ScheduleSpec, "solar">) =>
  solar === null ? 0 : SOLAR_SLACK_MS;

export interface TranslationContext extends BeatClock {
  now: Instant;
  /** The app's zone, for a crontab that has none. */
  timezone: string;
  /** The app's per-tenant entries by name, each with whether `public` has it too. */
  perTenant?: ReadonlyMap<string, boolean> | undefined;
  /** For an entry whose headers name no schema. */
  tenant?: string | undefined;
}

interface Progress {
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
  /** The row is a tenant's row of a per-tenant entry. `spec.name` is then the entry's name. */
  isCopy: boolean;
  rule: TimingRule;
  progress: Progress;
  changedAt: Instant | null;
  /** The entry's start time, even where the schedule does not need one. */
  startTime: Instant | null;
  /** Where the schedule is not quite what beat would do, each as a sentence. */
  differences: string[];
}

/** The latest run that any of the rows records, or 0. */
export const latestRunOf = (rows: readonly Translation[]): Instant =>
  rows.reduce((most, row) => Math.max(most, row.progress.lastRunAt ?? 0), 0);

export const NAME_REPEATS = "name: an earlier row has the same name";

/** `taken` holds the `keyOf` of each earlier row. The keys of these rows are added to it. */
export function translateAll(
  source: Pick<BeatSource, "entries" | "refused">,
  around: TranslationContext,
  taken = new Set<string>(),
): { translations: Translation[]; refused: RefusedEntry[] } {
  const translations = [] as Translation[];
  const refused = [...source.refused];
  for (const entry of source.entries) {
    try {
      const translation = translate(entry, around);
      const key = keyOf(translation.spec);
      if (taken.has(key)) throw new TidebeatError("invalid", NAME_REPEATS);
      taken.add(key);
      translations.push(translation);
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      refused.push({ name: entry.name, cause: error.message });
    }
  }
  return { translations, refused };
}

export function translate(entry: BeatEntry, around: TranslationContext): Translation {
  const instant = (field: string, text: BeatEntry["expires"]) => beatInstant(field, text, around);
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

  const headers = headersOf(entry);
  const tenancy = entry.tenants ? { tenants: entry.tenants } : tenancyOf(headers, entry, around);
  const copied = "tenant" in tenancy ? copiedEntry(entry.name, tenancy.tenant, around) : undefined;
  const input = {
    name: (copied ?? entry.name).trim(),
    task: entry.task ?? "",
    ...timing,
    args: rawJson(argumentsOf("args", entry.args, "[]")),
    input: rawJson(argumentsOf("kwargs", entry.kwargs, "{}")),
    headers: rawJson(headers),
    ...tenancy,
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
  if (entry.name.trim() !== entry.name) differences.push("The spaces around its name are dropped.");
  const spec = mergeSpec(BLANK_SPEC, readPatch(input));
  const zone = spec.timezone === "tenant" ? around.timezone : (spec.timezone ?? around.timezone);
  const { rule } = readTiming(timingText(spec, zone));
  const changedAt = instantOf("date_changed", entry.changedAt, around.storedTimezone);
  const progress = progressOf(entry, spec, { lastRunAt, changedAt, now: around.now });
  // Beat sends nothing after `expires`, not even what fell due before it.
  if (endAt !== null && endAt <= around.now) progress.planFrom = Math.max(progress.planFrom, endAt);
  const isCopy = copied !== undefined;
  return { entry, spec, isCopy, rule, progress, changedAt, startTime, differences };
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
    fields.timezone = (!around.ignoresRowZones && timing.timezone) || around.timezone;
  } else if (timing.kind === "solar") {
    fields.solar = timing.event ?? "";
    fields.latitude = numberOf("latitude", timing.latitude);
    fields.longitude = numberOf("longitude", timing.longitude);
  } else if (timing.kind === "clocked") {
    const at = beatInstant("clocked_time", timing.at, around);
    if (at === null) throw invalid("clocked_time", "the row has none");
    fields.at = new Date(at);
  } else {
    fields.rrule = timing.rule;
    fields.timezone = timing.timezone;
  }
  return fields;
}

/**
 * The headers, with `_schema_name` set to the tenant that the row is linked to. Django sets it so
 * whenever the row or its link is saved.
 */
function headersOf({ headers, linkedTo }: BeatEntry): string {
  const text = argumentsOf("headers", headers, "{}");
  if (linkedTo === undefined || JSON.parse(text)._schema_name === linkedTo) return text;
  return jsonText({ ...(parseExact("headers", text) as Document), _schema_name: linkedTo });
}

/** The per-tenant entry of which this is the tenant's row, if there is one. */
function copiedEntry(rowName: string, tenant: string, { perTenant }: TranslationContext) {
  if (tenant === PUBLIC_TENANT) return perTenant?.get(rowName) ? rowName : undefined;
  const name = rowName.slice(tenant.length + 2);
  return perTenant?.has(name) && rowNameOfCopy({ tenant, name }) === rowName ? name : undefined;
}

/** django-tenants-celery-beat and tenant-schemas-celery both keep the tenant in the headers. */
function tenancyOf(
  headers: string,
  { foundIn }: BeatEntry,
  around: TranslationContext,
): { tenant: string } | { tenants: "all" } {
  const { _schema_name: schema, _all_tenants_only: everyTenant } = JSON.parse(headers);
  if (everyTenant === true) return { tenants: "all" };
  if (schema === undefined || schema === null) {
    return { tenant: foundIn ?? around.tenant ?? PUBLIC_TENANT };
  }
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
    const fired = lastRunAt + slackOf(spec);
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
