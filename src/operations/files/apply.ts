import { z } from "zod";
import { invalid, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { checkConditions } from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { labels, PUBLIC_TENANT } from "../../core/model/fields.js";
import { tooMuchToHold } from "../../core/model/memory.js";
import { isImported, isUnowned, OWNERS } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS, BLANK_SPEC, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import { storable } from "../../core/model/text.js";
import { findScheduleFields, findSchedulesToHold } from "../../core/store/queries/schedules.js";
import { lock } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import { calendarPlace, replanBatch } from "../calendars/save.js";
import { propose } from "../schedules/authorize-edit.js";
import { draftPuts, lockNamesakes } from "../schedules/put.js";
import { removeSchedules, saveSchedules } from "../schedules/save.js";
import { aboutDraft, keyOf } from "../schedules/write.js";
import { confined, tenantFor } from "../scope/confinement.js";
import { rehearsing } from "../scope/rehearsal.js";
import type { Context, Scope } from "../scope/scope.js";
import { applyCalendars } from "./calendars.js";
import { type ApplyResult, type CalendarFileChange, changeBetween } from "./diff.js";
import { belongsInFile } from "./export.js";
import { atItem, type FileItem, readScheduleFile } from "./read.js";
import { type WrittenFields, writtenFields, writtenValue } from "./written.js";

export const applyOptionsSchema = z.strictObject({
  dryRun: z.boolean().optional(),
  /** Also removes the schedules that the file does not have. */
  prune: z.boolean().optional(),
  /** Prunes only schedules with all of these labels. */
  labels: labels.optional(),
});

export type ApplyOptions = z.input<typeof applyOptionsSchema>;

/** Takes YAML or JSON, as text or as the file's bytes. */
export async function applyFile(
  scope: Scope,
  source: string | Uint8Array,
  options: ApplyOptions = {},
): Promise<ApplyResult> {
  const given = check(applyOptionsSchema, options, "the options");
  if (given.labels && !given.prune) throw invalid("labels", "only narrow a prune; add prune");
  if (given.labels) checkConditions({ labels: given.labels });
  const { schedules, calendars } = readScheduleFile(source);
  if (given.prune && schedules === null) {
    throw invalid(
      "prune",
      'the file has no list of schedules; to remove them all, write "schedules: []"',
    );
  }
  const items = schedules ?? [];
  try {
    // The file is one transaction. Other schedules on its calendars are then planned in batches.
    type Progress = {
      done: boolean;
      result?: ApplyResult | undefined;
      unplanned: CalendarFileChange[];
    };
    const start: Progress = { done: false, unplanned: [] };
    // A dry run makes every change and rolls back, so it is checked just as a real one is.
    const { result } = await (given.dryRun ? rehearsing(scope) : scope)
      .seenAs({ door: "file" })
      .inBatches(start, function* (context, progress) {
        let { result, unplanned } = progress;
        const [next] = unplanned;
        if (next === undefined) {
          result = yield* applyItems(context, items, calendars, given);
          unplanned = result.dryRun ? [] : result.calendars;
        } else if (yield* replanBatch(context, calendarPlace(context, next.name, next.tenant))) {
          unplanned = unplanned.slice(1);
        }
        return { done: unplanned.length === 0, result, unplanned };
      });
    return result as ApplyResult;
  } catch (error) {
    const item = error instanceof TidebeatError && items[error.index ?? -1];
    throw item ? atItem(error.cause, item) : error;
  }
}

function* applyItems(
  context: Context,
  items: FileItem[],
  calendarItems: FileItem[],
  options: ApplyOptions,
): Work<ApplyResult> {
  const { settings } = context;
  // Two deploys may apply one file at once, and the second must find what the first made.
  yield* lock("schedule files");
  const calendars = yield* applyCalendars(context, calendarItems);
  const places = items.map((item, index) => ({ spec: placeOf(context, item), index }));
  const existing = yield* lockNamesakes(context, places);
  const puts = places.flatMap((place) => {
    const { input } = items[place.index] as FileItem;
    const before = existing.get(keyOf(place.spec));
    const stored = before && belongsInFile(before) ? writtenFields(before, settings) : undefined;
    if (stored && isAsExported(input, stored)) return [];
    try {
      const put = { ...propose(context, input, true), index: place.index };
      // A change of spacing in JSON is not an edit. Masked values are not carried over to a new task.
      for (const key of ["input", "args", "headers"] as const) {
        if (key === "input" && put.spec.task !== before?.task) continue;
        if (input[key] == null || writtenValue(input[key]) !== stored?.get(key)) continue;
        Object.assign(put.spec, { [key]: before?.[key] });
      }
      return [put];
    } catch (error) {
      throw aboutDraft(error, place);
    }
  });
  const specs = places.map(({ spec }) => spec);
  const pruned = options.prune ? yield* lockUnlisted(context, specs, options.labels) : [];
  // Removing comes first, as it may free a tenant's quota.
  yield* removeSchedules(context, pruned);
  const owner = context.restricted ? null : OWNERS.file;
  const saved = yield* saveSchedules(context, yield* draftPuts(context, puts, owner));
  const changes = saved
    .filter(({ action }) => action !== null)
    .map(({ draft, record }) =>
      changeBetween(draft.before, record, items[draft.index as number]?.line ?? null, settings),
    );
  const all = [...calendars, ...changes];
  const created = all.filter(({ action }) => action === "created").length;
  return {
    dryRun: options.dryRun ?? false,
    created,
    updated: all.length - created,
    removed: pruned.length,
    unchanged: items.length + calendarItems.length - all.length,
    changes: [...changes, ...pruned.map((record) => changeBetween(record, null, null, settings))],
    calendars,
  };
}

/** The tenant and name of an item. Its other fields have not been checked yet. */
function placeOf(context: Context, item: FileItem): ScheduleSpec {
  const { name, tenant, tenants } = item.input;
  try {
    // `propose` throws here, with the usual message for a bad name.
    if (typeof name !== "string") return propose(context, item.input, true).spec;
    const fansOut = tenants != null && context.tenant === null;
    const named = tenantFor(context, typeof tenant === "string" ? storable(tenant) : undefined);
    const place = fansOut ? ALL_TENANTS : (named ?? PUBLIC_TENANT);
    return { ...BLANK_SPEC, name: storable(name), tenant: place };
  } catch (error) {
    throw atItem(error, item);
  }
}

/** Unchanged items are skipped, so an export can be applied even if it has an invalid schedule. */
function isAsExported(input: FileItem["input"], stored: WrittenFields): boolean {
  return (
    Object.keys(input).length === stored.size &&
    [...stored].every(
      ([key, json]) => Object.hasOwn(input, key) && writtenValue(input[key]) === json,
    )
  );
}

/**
 * Locks the unlisted schedules to prune: any that a file created and the caller can see, and, in
 * the tenants that this file names, any that neither code nor Django owns.
 */
function* lockUnlisted(
  context: Context,
  listed: readonly ScheduleSpec[],
  labels: ApplyOptions["labels"],
): Work<ScheduleRecord[]> {
  const kept = new Set(listed.map(keyOf));
  const named = [...new Set(listed.map(({ tenant }) => tenant))];
  if (named.length === 0) named.push(context.tenant ?? PUBLIC_TENANT);
  const query = { labels, sourceId: null, lock: "all" } as const;
  const fields = ["managedBy", "sourceId", "status"] as const;
  const fromFiles = yield* findScheduleFields(
    confined(context, { ...query, managedBy: OWNERS.file }),
    fields,
  );
  // `placeOf` has already checked that the caller may see each of these tenants.
  const unowned = (yield* findScheduleFields({ ...query, tenant: named }, fields)).filter(
    (record) => isUnowned(record) || (isImported(record) && !context.restricted),
  );
  // A tenant's own key cannot remove what the operator manages.
  const prunable = context.restricted ? unowned : [...fromFiles, ...unowned];
  const unlisted = prunable.filter((record) => belongsInFile(record) && !kept.has(keyOf(record)));
  const { rows, full } = yield* findSchedulesToHold({ ids: unlisted.map(({ id }) => id) });
  if (!full) return rows;
  // The answer shows every field of what is removed.
  throw tooMuchToHold(
    "prune",
    "the schedules to remove",
    "remove them by a filter first (removeMany, or tidebeat schedule remove)",
  );
}
