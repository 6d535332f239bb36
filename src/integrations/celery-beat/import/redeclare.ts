/**
 * What an import of the app does besides saving its entries. As beat's start does, it ends whatever
 * was edited or deleted in their rows; a follower then writes those rows again.
 */
import { overridesOf, type ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import {
  forEachScheduleBatch,
  writeScheduleFields,
} from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Applied, Draft } from "../../../operations/schedules/draft.js";
import { lockFanOut } from "../../../operations/schedules/fan-out.js";
import { removeSchedules, saveSchedules } from "../../../operations/schedules/save.js";
import { PAUSE_FIELDS, Source } from "../../../operations/schedules/tenant-copy.js";
import type { Context } from "../../../operations/scope/scope.js";
import { rowNameOfCopy } from "../../celery/beat-names.js";
import { celeryOwners } from "../owners.js";
import type { DjangoTenants } from "./beat-entry.js";
import { isAbsent } from "./django-tenants.js";
import { readMemo, readNotes } from "./memo.js";
import { staysInUtc } from "./per-tenant.js";

/** By the entry's name, and then by tenant. */
type Forerunners = Map<string, Map<string, ScheduleRecord>>;

/**
 * Removes the schedules that an earlier import or a follower made of a per-tenant entry's rows, and
 * gives them, so that the copies can go on where they left off.
 */
export function* takeForerunners(context: Context, names: readonly string[]): Work<Forerunners> {
  const forerunners: Forerunners = new Map();
  for (const name of names) {
    const byTenant = new Map<string, ScheduleRecord>();
    forerunners.set(name, byTenant);
    for (const managedBy of celeryOwners(context)) {
      const alike = {
        managedBy,
        sourceId: null,
        source: false,
        name: `*${name}`,
        lock: "all",
      } as const;
      yield* forEachScheduleBatch(alike, function* (records) {
        const found = records.filter((one) => one.name === rowNameOfCopy({ ...one, name }));
        for (const record of found.filter(({ status }) => status !== "retired")) {
          // Only its state is needed.
          byTenant.set(record.tenant, { ...record, args: "[]", input: "{}", headers: null });
        }
        yield* removeSchedules(context, found);
      });
    }
  }
  return forerunners;
}

export function* redeclare(
  context: Context,
  saved: readonly Applied[],
  forerunners: Forerunners,
  tenants: DjangoTenants | undefined,
): Work<void> {
  const amended = saved.flatMap(({ record, draft, fields }) => {
    const memo = memoAfter(record, fields.length > 0 || draft.before?.status === "invalid");
    return memo === record.memo ? [] : [{ ...record, memo }];
  });
  yield* writeScheduleFields(amended, ["memo"]);

  for (const { record, fields } of saved) {
    const source = record.tenant === ALL_TENANTS ? Source.of(record) : undefined;
    if (!source) continue;
    yield* lockFanOut();
    yield* forEachScheduleBatch({ sourceId: record.id, lock: "all" }, function* (copies) {
      const drafts = copies.map((copy): Draft => {
        if (isAbsent(copy.tenant, tenants) && record.status !== "retired") {
          const ownership = { memo: JSON.stringify({ gone: "tenant" }) };
          return { before: copy, spec: copy, retired: true, lenient: true, ownership };
        }
        const forerunner = forerunners.get(record.name)?.get(copy.tenant);
        return asDeclared(source, copy, forerunner, fields.length > 0);
      });
      yield* saveSchedules(context, drafts);
    });
  }
}

function memoAfter(record: ScheduleRecord, changed: boolean): string | null {
  if (readNotes(record).gone) return null;
  const memo = readMemo(record);
  return memo && changed ? JSON.stringify({ ...memo, rewrite: true }) : record.memo;
}

/** Drafts the copy as its source declares it, keeping only its own pause. */
function asDeclared(
  source: Source,
  copy: ScheduleRecord,
  forerunner: ScheduleRecord | undefined,
  sourceChanged: boolean,
): Draft {
  const inUtc = staysInUtc(source.record, copy.tenant);
  const overrides = overridesOf(copy);
  const kept = forerunner ? PAUSE_FIELDS : overrides.filter((key) => PAUSE_FIELDS.includes(key));
  const wanted = inUtc ? [...kept, "timezone" as const] : kept;
  const own = { ...(forerunner ?? copy), timezone: "UTC" };
  const departed =
    overrides.some((key) => !wanted.includes(key)) || (inUtc && copy.timezone !== "UTC");
  const changed = sourceChanged || departed || copy.status === "invalid";
  // A copy departs from its source only if it has a memo.
  const memo = memoAfter(forerunner ?? copy, changed && !forerunner) ?? (inUtc ? "{}" : null);
  const draft = source.draftFor(copy.tenant, { ...copy, memo }, wanted, own);
  const ownership = { ...draft.ownership, memo };
  return { ...draft, before: copy, ownership, carried: forerunner && progressOf(forerunner) };
}

function progressOf(record: ScheduleRecord): Draft["carried"] {
  const { anchorAt, nextRunAt, lastOccurrence, lastRunAt, runCount } = record;
  const planFrom = record.status === "active" && nextRunAt !== null ? nextRunAt - 1 : undefined;
  return { anchorAt: anchorAt ?? undefined, planFrom, lastOccurrence, lastRunAt, runCount };
}
