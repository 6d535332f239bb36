// When a schedule would fire if it were saved now. It does every step of a save before the write.
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { readTiming } from "../../core/model/plan.js";
import { type Schedule, type ScheduleRecord, toSchedule } from "../../core/model/schedule.js";
import type { SchedulePatch } from "../../core/model/schedule-input.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context, Scope } from "../scope/scope.js";
import { propose } from "./authorize-edit.js";
import type { Applied, Draft } from "./draft.js";
import { draftEdits, readEdit } from "./edit.js";
import { mustLocate, type ScheduleRef } from "./find.js";
import { upcomingOf } from "./upcoming.js";
import { previewDrafts } from "./write.js";

export interface SavePreview {
  /** As it would be. */
  schedule: Schedule;
  /** The timing in words, and the zone of its wall times. */
  summary: string;
  zone: string;
  /** The first may be past, and then runs at once. Of a paused schedule, those it would have. */
  occurrences: Instant[];
  /** The save itself would make a run, for a time that is past. */
  runsAtOnce: boolean;
  /** For `monthView`. Null if the timing is invalid. */
  planned: { timing: string; anchorAt: Instant } | null;
}

/** With `ref`, the patch is an edit of that schedule. A new schedule needs no task yet. */
export function previewSave(scope: Scope, patch: SchedulePatch, ref?: ScheduleRef, count = 5) {
  return scope.read<SavePreview>(function* (context) {
    const before = ref === undefined ? null : yield* mustLocate(context, ref);
    const drafts = before
      ? yield* draftEdits({ ...context, restricted: false }, [before], readEdit(patch))
      : [yield* draftUnnamed(context, patch)];
    const [{ record }] = (yield* previewDrafts(context, drafts)) as [Applied];
    const schedule = toSchedule(record, context.settings);
    const retimed = record.timing !== before?.timing;
    const occurrences = occurrencesOf(record, context.now, retimed, count);
    const [first = Infinity] = occurrences;
    const runsAtOnce =
      record.status === "active" && first <= context.now && first !== before?.nextRunAt;
    const { timing, anchorAt } = record;
    const planned = timing === null ? null : { timing, anchorAt: anchorAt ?? context.now };
    const { summary, zone } = schedule;
    return { schedule, summary, zone, occurrences, runsAtOnce, planned };
  });
}

function* draftUnnamed(context: Context, patch: SchedulePatch): Work<Draft> {
  const id = context.tenant ?? patch.tenant ?? PUBLIC_TENANT;
  const tenant = (yield* readTenantRules([id])).get(id);
  const task = (tenant && context.settings.quotas(tenant).tasks?.[0]) ?? "any";
  return { before: null, spec: propose(context, { task, ...patch }, false).spec };
}

function occurrencesOf(record: ScheduleRecord, now: Instant, retimed: boolean, count: number) {
  const { status, lastOccurrence, spentAt } = record;
  if (record.nextRunAt !== null) return upcomingOf(record, now, count);
  if (record.timing === null || spentAt !== null || (status !== "active" && status !== "paused"))
    return [];
  const planned = readTiming(record.timing);
  const timing = planned.rule.from(record.anchorAt ?? now);
  // A source has no next run of its own; its copies take a new one-off even if that is past.
  const forCopies = record.tenant === ALL_TENANTS && retimed && planned.rule.traits.firesOnce;
  const nextRunAt = forCopies
    ? planned.first()
    : timing.nextAfter(Math.max(now, lastOccurrence ?? now));
  const spent = record.runCount >= (record.maxRuns ?? Infinity);
  return spent ? [] : upcomingOf({ ...record, nextRunAt }, now, count);
}
