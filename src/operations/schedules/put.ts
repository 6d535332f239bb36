// Saves whole schedules by name: for upsert, files, imports and declarations alike.

import { createHash } from "node:crypto";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { HELD_BYTES, tooMuchToHold } from "../../core/model/memory.js";
import { takesOver } from "../../core/model/owner.js";
import type { ScheduleOwnership, ScheduleRecord } from "../../core/model/schedule.js";
import {
  ALL_TENANTS,
  changedFields,
  type ScheduleSpec,
  withoutUnsetAdditions,
} from "../../core/model/schedule-spec.js";
import { findScheduleFields, findSchedulesToHold } from "../../core/store/queries/schedules.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { authorizeEdits, checkMayEdit, checkOwnership, type Proposal } from "./authorize-edit.js";
import type { Draft } from "./draft.js";
import { unchangedIn } from "./read-back.js";
import { asReviewed } from "./review.js";
import { aboutDraft, keyOf, nameTaken } from "./write.js";

const NAMES_PER_QUERY = 2_000;

/** What an owner last said of a schedule. */
interface Declared {
  digest: string;
  enabled: boolean;
  tenant: string;
}

export function declaredOf(record: Pick<ScheduleRecord, "declared"> | null): Declared | undefined {
  return record?.declared ? JSON.parse(record.declared) : undefined;
}

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 22);
}

export const specDigest = (spec: ScheduleSpec) => digestOf(withoutUnsetAdditions(spec));

/** The locked rows that have these names, by `keyOf`. Refuses a name that is given twice. */
export function* lockNamesakes(
  context: Context,
  puts: readonly Pick<Proposal, "spec" | "index">[],
) {
  const keys = new Set<string>();
  for (const put of puts) {
    if (keys.has(keyOf(put.spec))) {
      throw aboutDraft(invalid("name", `${quote(put.spec.name)} is given twice; rename one`), put);
    }
    keys.add(keyOf(put.spec));
  }
  const found = new Map<string, ScheduleRecord>();
  // The caller already holds its specs in memory, so stored rows of the same size are allowed too.
  let room = puts.reduce((total, { spec }) => total + lengthOf(spec), HELD_BYTES);
  for (let start = 0; start < puts.length; start += NAMES_PER_QUERY) {
    const specs = puts.slice(start, start + NAMES_PER_QUERY).map(({ spec }) => spec);
    const tenants = new Set(specs.map(({ tenant }) => tenant));
    const shared =
      context.tenant === null && (tenants.has(ALL_TENANTS) || tenants.has(PUBLIC_TENANT));
    if (shared) tenants.add(ALL_TENANTS).add(PUBLIC_TENANT);
    const names = [...new Set(specs.map(({ name }) => name))];
    const ids = new Map<string, string>();
    for (const row of yield* findScheduleFields({ tenant: [...tenants], names, lock: "all" })) {
      // A source sorts first, and so goes before its copy in `public`.
      const key = keyOf(row);
      if (keys.has(key) && !found.has(key) && !ids.has(key)) ids.set(key, row.id);
    }
    if (ids.size === 0) continue;
    const { rows, full } = yield* findSchedulesToHold({ ids: [...ids.values()] }, room);
    if (full)
      throw tooMuchToHold(
        "schedules",
        "the stored schedules of these names",
        "save fewer at a time",
      );
    for (const record of rows) {
      found.set(keyOf(record), record);
      room -= lengthOf(record);
    }
  }
  return found;
}

/** The draft for one schedule that is saved at run time, which may be one that was read. */
export function* draftUpsert(context: Context, put: Proposal): Work<Draft> {
  const [before] = put.readBack ? (yield* lockNamesakes(context, [put])).values() : [];
  if (!put.readBack || !before) return (yield* draftPuts(context, [put], null))[0] as Draft;
  const [shown] = (yield* asReviewed(context, [before])) as [ScheduleRecord];
  const spec = { ...put.spec, ...unchangedIn(context, put.readBack, shown) };
  // Nothing else changes either: its owner stays, and so does a retirement or a fault.
  if (changedFields(shown, spec).length === 0) return { before, spec: before, lenient: true };
  return (yield* draftPuts(context, [{ ...put, spec }], null))[0] as Draft;
}

/**
 * Drafts that make each schedule as it is put. With an `owner` the schedules become that owner's.
 * A pause made elsewhere survives, unless `enabled` or `pausedUntil` is given.
 */
export function* draftPuts(
  context: Context,
  puts: readonly Proposal[],
  owner: string | null,
): Work<Draft[]> {
  const existing = yield* lockNamesakes(context, puts);
  const drafts = puts.map((put) => {
    try {
      return draftPut(context, put, existing.get(keyOf(put.spec)) ?? null, owner);
    } catch (error) {
      throw aboutDraft(error, put);
    }
  });
  yield* checkMayEdit(context, drafts);
  return drafts;
}

export function draftPut(
  context: Context,
  put: Proposal,
  before: ScheduleRecord | null,
  owner: string | null,
): Draft {
  if (before?.sourceId != null) throw nameTaken(before);
  const spec = { ...authorizeEdits(context, before, put.spec, put.task) };
  const sameOwner = owner !== null && before?.managedBy === owner;
  // If the owner had disabled it, then leaving `enabled` out now enables it.
  if (
    before &&
    put.given.enabled === undefined &&
    !(sameOwner && declaredOf(before)?.enabled === false)
  ) {
    spec.enabled = before.enabled;
  }
  if (before && put.given.pausedUntil === undefined) spec.pausedUntil = before.pausedUntil;
  const abandoned = before?.status === "retired";
  if (before && !sameOwner && !abandoned && !takesOver(owner))
    checkOwnership(before, changedFields(before, spec));
  const ownership: Partial<ScheduleOwnership> = { ...put.ownership };
  if (!before || sameOwner || abandoned || takesOver(owner)) {
    const { enabled, tenant } = put.spec;
    const declared: Declared = { digest: specDigest(put.spec), enabled, tenant };
    ownership.managedBy = owner;
    ownership.declared = owner === null ? null : JSON.stringify(declared);
    if (!sameOwner) ownership.held ??= null;
  }
  const { carried, index, lenient } = put;
  return { before, spec, ownership, carried, index, lenient, retired: false };
}
