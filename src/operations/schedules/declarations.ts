// Schedules that code declares. They belong to one app, whose schedulers keep them as declared.

import { quote } from "../../core/errors/tidebeat-error.js";
import { forItem } from "../../core/model/check.js";
import { tooMuchToHold } from "../../core/model/memory.js";
import { declaringApp } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import type { ScheduleInput } from "../../core/model/schedule-input.js";
import {
  findScheduleFields,
  findSchedules,
  findSchedulesToHold,
  forEachScheduleBatch,
} from "../../core/store/queries/schedules.js";
import { lock } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { type Proposal, propose } from "./authorize-edit.js";
import type { Draft } from "./draft.js";
import { declaredOf, draftPut, lockNamesakes, specDigest } from "./put.js";
import { saveSchedules } from "./save.js";
import { keyOf } from "./write.js";

interface DeclarationPlan {
  drafts: Draft[];
  /** Declarations that were passed over, each with the reason. */
  refused: string[];
}

export function readDeclarations(context: Context, inputs: readonly ScheduleInput[]): Proposal[] {
  return inputs.map((input, index) => ({
    ...forItem(index, input, () => propose(context, input, true)),
    index,
  }));
}

/** Drafts that make the owner's schedules the declared ones, and retire its others. */
export function* planDeclarations(
  context: Context,
  owner: string,
  puts: readonly Proposal[],
): Work<DeclarationPlan> {
  const { drafts, refused, dropped } = yield* planDeclared(context, owner, puts);
  const { rows, full } = yield* findSchedulesToHold({ ids: dropped });
  if (full) throw tooMuchToHold("schedules", "the schedules to retire", "remove them first");
  return { drafts: [...drafts, ...rows.map(retiring)], refused };
}

function retiring(before: ScheduleRecord): Draft {
  return { before, spec: before, retired: true, lenient: true };
}

/** `dropped` has the ids of the owner's schedules that are no longer declared, and not yet retired. */
function* planDeclared(context: Context, owner: string, puts: readonly Proposal[]) {
  yield* lock(`declarations of ${owner}`);
  const owned = yield* findScheduleFields({ managedBy: owner, sourceId: null, lock: "all" }, [
    "declared",
    "status",
  ]);
  // An editable one may have been moved, so it is known by the tenant that it was declared for.
  const declaredKey = (row: (typeof owned)[number]) =>
    keyOf({ name: row.name, tenant: declaredOf(row)?.tenant ?? row.tenant });
  const unclaimed = new Set(owned.filter(({ status }) => status !== "retired").map(({ id }) => id));
  const namesakes = yield* lockNamesakes(context, puts);
  const keys = new Set(puts.map(({ spec }) => keyOf(spec)));
  const moved = owned.filter(
    (row) => declaredKey(row) !== keyOf(row) && keys.has(declaredKey(row)),
  );
  const elsewhere =
    moved.length > 0 ? yield* findSchedules({ ids: moved.map(({ id }) => id) }) : [];
  const byKey = new Map(elsewhere.map((record) => [declaredKey(record), record]));
  const [drafts, refused]: [Draft[], string[]] = [[], []];
  for (const put of puts) {
    const before = byKey.get(keyOf(put.spec)) ?? namesakes.get(keyOf(put.spec)) ?? null;
    const rival = before && before.managedBy !== owner && rivalOf(before);
    if (before) unclaimed.delete(before.id);
    if (rival) refused.push(`${quote(put.spec.name)} ${rival}; rename one of them`);
    else drafts.push(draftDeclared(context, owner, put, before));
  }
  return { drafts, refused, dropped: [...unclaimed] };
}

/** Saves the declared schedules, and retires the owner's others. `retired` is how many. */
export function* syncDeclarations(context: Context, owner: string, puts: readonly Proposal[]) {
  const { drafts, refused, dropped } = yield* planDeclared(context, owner, puts);
  const saved = yield* saveSchedules(context, drafts);
  if (dropped.length > 0) {
    yield* forEachScheduleBatch({ ids: dropped }, (records) =>
      saveSchedules(context, records.map(retiring)),
    );
  }
  return { saved, refused, retired: dropped.length };
}

/** Why a declaration cannot have the name of this schedule, if it cannot. */
function rivalOf(record: ScheduleRecord): string | undefined {
  if (record.sourceId !== null) return "is the name of a tenant's copy";
  const app = declaringApp(record);
  if (record.status === "retired" || app === undefined) return undefined;
  return `is declared by the app ${quote(app)}`;
}

function draftDeclared(
  context: Context,
  owner: string,
  put: Proposal,
  before: ScheduleRecord | null,
): Draft {
  const unchanged =
    before?.managedBy === owner && declaredOf(before)?.digest === specDigest(put.spec);
  if (before && unchanged && put.spec.editable) {
    const { ownership, carried } = put;
    return { before, spec: before, retired: false, lenient: true, ownership, carried };
  }
  // `enabled: true` is only the default spelled out, and must not undo a pause at every start.
  const { enabled, ...others } = put.given;
  const given = enabled === false ? put.given : others;
  // A missing tenant or a quota is no reason for a node not to start: that one becomes invalid.
  return draftPut(context, { ...put, given, lenient: true }, before, owner);
}
