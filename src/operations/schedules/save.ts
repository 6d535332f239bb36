// How a schedule is saved. Every edit, and the review of what plain SQL wrote, takes these steps,
// so each rule is stated once. All of it happens in the caller's transaction.
//
// 1. The operation locks the row, and checks what its caller may change (authorize-edit.ts). It
//    makes a `Draft`: the row as it is, and the fields that it should have. A whole schedule that is
//    given by name is a `Proposal` first, which put.ts matches with the row of that name.
// 2. `previewDrafts` (write.ts) turns each draft into an `Applied`: the row as it will be. The pure
//    `applyDraft` (draft.ts) validates the fields, and asks next-state.ts for the status and the next
//    run. Names and quotas are checked after that. Nothing is written yet, so a preview stops here.
// 3. `writeApplied` (write.ts) writes the rows, and then their history, skipped runs and alerts
//    (edit-effects.ts).
// 4. If a row is the source of a fan-out, fan-out.ts makes a draft for each tenant's copy, and takes
//    those through steps 2 and 3.
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { checkMayRemove } from "./authorize-edit.js";
import { type Applied, type Draft, wasMoved } from "./draft.js";
import { eraseSchedules } from "./edit-effects.js";
import { copyToFreedNames, eraseCopies, lockFanOut, updateCopies } from "./fan-out.js";
import { previewDrafts, writeApplied } from "./write.js";

/** Gives one answer for each draft, in order. */
export function* saveSchedules(context: Context, drafts: readonly Draft[]): Work<Applied[]> {
  return yield* saveApplied(context, yield* previewDrafts(context, drafts));
}

/** Steps 3 and 4, for a caller that has previewed its drafts. */
export function* saveApplied(context: Context, applied: Applied[]): Work<Applied[]> {
  for (const { draft, record } of applied) {
    const noLongerSource = draft.before?.tenant === ALL_TENANTS && record.tenant !== ALL_TENANTS;
    if (noLongerSource) yield* eraseCopies(context, record.id);
  }
  for (const written of yield* writeApplied(context, applied)) {
    if (written.record.tenant === ALL_TENANTS) yield* updateCopies(context, written);
  }
  const moved = applied.filter(wasMoved).flatMap(({ draft }) => draft.before ?? []);
  yield* copyToFreedNames(context, moved);
  return applied;
}

/** Removes locked rows, with the copies of those that are sources. */
export function* removeSchedules(context: Context, records: readonly ScheduleRecord[]): Work<void> {
  yield* checkMayRemove(context, records);
  for (const { id, tenant } of records) {
    if (tenant !== ALL_TENANTS) continue;
    yield* lockFanOut();
    yield* eraseCopies(context, id);
  }
  yield* eraseSchedules(context, records);
  yield* copyToFreedNames(context, records);
}
