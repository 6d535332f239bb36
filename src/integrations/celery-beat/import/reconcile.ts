/** Pure: what a schedule becomes, given its row as it is now and as it was when last read. */

import { OWNERS } from "../../../core/model/owner.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { SPEC_FIELDS } from "../../../core/model/schedule-fields.js";
import { pickFields, type ScheduleSpec } from "../../../core/model/schedule-spec.js";
import type { Instant } from "../../../core/timing/instant.js";
import type { Draft } from "../../../operations/schedules/draft.js";
import type { Carried } from "../../../operations/schedules/next-state.js";
import { isFromPython } from "../../celery/beat-names.js";
import { isLater, type Memo, memoOf, readMemo, readNotes } from "./memo.js";
import { editsOfDeclared, editsOfState } from "./row-edits.js";
import type { Translation } from "./translate.js";

export interface Adoption {
  /** "import" or "follow". */
  owner: string;
  /** Why these schedules may not fire for now. */
  held: string | null;
  now: Instant;
  /** When Django last announced a change, where that is known. */
  announcedAt?: Instant;
}

export interface RowDraft extends Draft {
  /** Its last run was set back so far that beat would fire it at once. */
  runNow?: boolean;
}

export function reconcile(
  row: Translation,
  before: ScheduleRecord | null,
  adoption: Adoption,
): RowDraft {
  const { owner, held, now } = adoption;
  const fresh = memoOf(row);
  if (!before) {
    const ownership = { managedBy: owner, held, memo: JSON.stringify(fresh) };
    return { before, spec: row.spec, carried: row.progress, ownership, lenient: true };
  }
  const memo = readMemo(before);
  const declared = isFromPython(before);
  const edits = declared ? editsOfDeclared(row, before) : undefined;
  const retimed = edits ? edits.retimed : memo?.timing !== fresh.timing;
  const edited = retimed || memo?.definition !== fresh.definition;
  const ranThere =
    isLater(fresh.lastRunAt, memo?.lastRunAt) &&
    isLater(row.progress.lastOccurrence, before.lastOccurrence);

  // An imported schedule keeps the edits made here, until its row is edited too.
  const rewritten = !declared && (edited || owner === OWNERS.followed);
  const spec = { ...(rewritten ? row.spec : (pickFields(before, SPEC_FIELDS) as ScheduleSpec)) };
  Object.assign(spec, edits?.fields);
  if (!retimed && spec.at !== null) spec.at = before.at ?? spec.at;
  if (!retimed && rewritten) spec.startAt = before.startAt;
  if (ranThere && !declared && spec.every !== null) spec.startAt = row.spec.startAt;

  const switched = memo ? memo.enabled !== fresh.enabled : !fresh.enabled;
  // Beat disables a one-off that has fired. Here such a schedule has ended instead.
  const takesSwitch = switched && (fresh.enabled || !isFinished(before));
  spec.enabled = takesSwitch ? fresh.enabled : before.enabled;
  spec.pausedUntil = takesSwitch ? null : before.pausedUntil;

  const resumed = switched && fresh.enabled;
  const carried: Carried = {};
  if (isLater(fresh.lastRunAt, memo?.lastRunAt) || !memo) {
    carried.runCount = Math.max(before.runCount, fresh.runCount);
  }
  if (ranThere) Object.assign(carried, row.progress, { runCount: carried.runCount });
  if (spec.at !== null && !fresh.enabled) carried.lastOccurrence = row.progress.lastOccurrence;
  if (spec.maxRuns !== null && (retimed || resumed)) carried.runCount = fresh.runCount;
  const state = owner === OWNERS.followed ? editsOfState(row, before, adoption) : undefined;
  Object.assign(carried, state?.carried);
  if (retimed || resumed) Object.assign(carried, afterEdit(row, memo, carried, retimed, now));

  const isStale = !state && isLater(memo?.lastRunAt, fresh.lastRunAt);
  const lastRunAt = isStale ? memo?.lastRunAt : fresh.lastRunAt;
  // A row that was edited after the import is newer than the declaration.
  const isNewer = retimed || Object.keys(edits?.fields ?? {}).length > 0;
  const rewrite = isNewer ? undefined : readNotes(before).rewrite;
  const ownership = {
    managedBy: declared ? before.managedBy : owner,
    held,
    memo: JSON.stringify({ ...fresh, lastRunAt, rewrite }),
  };
  const runNow = state?.runNow ?? false;
  return { before, spec, carried, ownership, lenient: true, retired: false, runNow };
}

/** An edit counts from when it was made, so that what fell due before we saw it is not lost. */
function afterEdit(
  row: Translation,
  memo: Memo | undefined,
  carried: Carried,
  retimed: boolean,
  now: Instant,
): Carried {
  if (row.spec.at !== null) return { planFrom: retimed ? undefined : row.progress.planFrom };
  // A bulk update leaves `date_changed` as it was.
  const dated = isLater(row.changedAt, memo?.changedAt);
  const editedAt = dated ? Math.min(row.changedAt ?? now, now) : now;
  if (carried.planFrom !== undefined) return { planFrom: Math.max(carried.planFrom, editedAt) };
  return { planFrom: editedAt, anchorAt: retimed ? editedAt : undefined };
}

/** A one-off that will not fire again. */
export function isFinished(record: ScheduleRecord): boolean {
  if (record.maxRuns === null) return false;
  if (record.runCount >= record.maxRuns) return true;
  return record.at !== null && !isLater(Date.parse(record.at), record.lastOccurrence);
}
