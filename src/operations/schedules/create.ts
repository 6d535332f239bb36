import { z } from "zod";
import {
  invalid,
  quote,
  TidebeatError,
  versionConflict,
} from "../../core/errors/tidebeat-error.js";
import { check, forItem } from "../../core/model/check.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { type Schedule, toSchedule } from "../../core/model/schedule.js";
import type { ScheduleInput, ScheduleInputs } from "../../core/model/schedule-input.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { countSchedules, findSchedules } from "../../core/store/queries/schedules.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context, Scope } from "../scope/scope.js";
import { authorizeEdits, checkMayEdit, propose } from "./authorize-edit.js";
import type { Applied, Draft } from "./draft.js";
import { draftUpsert, lockNamesakes } from "./put.js";
import { present } from "./review.js";
import { saveApplied, saveSchedules } from "./save.js";
import { aboutDraft, nameTaken, previewDrafts } from "./write.js";

const BATCH = 1_000;

export function createSchedule<Input>(
  scope: Scope,
  input: ScheduleInput<Input>,
): Promise<Schedule> {
  return scope.write((context) => createOne(context, input));
}

/** All or nothing. An error names the bad item, and has its `index`. */
export function createSchedules<Inputs extends readonly unknown[]>(
  scope: Scope,
  inputs: ScheduleInputs<Inputs>,
): Promise<Schedule[]> {
  return scope.write(function* (context) {
    if (!Array.isArray(inputs)) throw invalid("schedules", `${quote(inputs)} is not a list`);
    const created: Schedule[] = [];
    for (let start = 0; start < inputs.length; start += BATCH) {
      const drafts = Array.from(inputs.slice(start, start + BATCH), (input, offset) =>
        forItem(start + offset, input, () => draftNew(context, input, start + offset)),
      );
      const saved = yield* saveApplied(context, yield* previewNew(context, drafts));
      created.push(...schedulesOf(context, saved));
    }
    return created;
  });
}

const versionOptionSchema = z.strictObject({
  /** The version that the caller last saw; another is a `conflict`. 0 expects no such schedule. */
  version: z.int().min(0).optional(),
});

export type VersionOption = z.input<typeof versionOptionSchema>;

/** Makes the schedule of this name as it is given. A pause survives unless `enabled` is given. */
export function upsertSchedule<Input>(
  scope: Scope,
  input: ScheduleInput<Input> & { name: string },
  options: VersionOption = {},
): Promise<Schedule> {
  return scope.write(function* (context) {
    const proposal = propose(context, input, true);
    return yield* againIfOvertaken(function* () {
      const draft = yield* draftUpsert(context, proposal);
      const [{ spec, readBack }, version] = [proposal, draft.before?.version ?? 0];
      checkVersion(spec.name, version, options);
      // Saving back what was read must not undo an edit that was made in between.
      if (draft.before && readBack?.id === draft.before.id) {
        checkVersion(spec.name, version, { version: readBack.version as number | undefined });
      }
      return yield* saveAndPresent(context, draft);
    });
  });
}

/** Gives the schedule of this name as it is, or creates it. */
export function getOrCreateSchedule<Input>(
  scope: Scope,
  input: ScheduleInput<Input> & { name: string },
): Promise<Schedule> {
  return scope.write(function* (context) {
    const proposal = propose(context, input, true);
    return yield* againIfOvertaken(function* () {
      const namesakes = yield* lockNamesakes(context, [proposal]);
      const [existing] = yield* present(context, [...namesakes.values()]);
      return existing ?? (yield* createOne(context, input));
    });
  });
}

/**
 * A name that was free may be taken by the time of the insert, which waits for the other writer
 * and writes nothing. A second look then finds that writer's row.
 */
function* againIfOvertaken<T>(work: () => Work<T>): Work<T> {
  try {
    return yield* work();
  } catch (error) {
    const code = error instanceof TidebeatError ? error.code : undefined;
    if (code !== "already_exists" && code !== "quota_exceeded") throw error;
    return yield* work();
  }
}

export function checkVersion(name: string, actual: number, options: VersionOption): void {
  const { version: expected } = check(versionOptionSchema, options, "the options");
  if (expected !== undefined && expected !== actual) throw versionConflict(name, actual, expected);
}

export function* saveAndPresent(context: Context, draft: Draft): Work<Schedule> {
  return schedulesOf(context, yield* saveSchedules(context, [draft]))[0] as Schedule;
}

function schedulesOf({ settings }: Context, saved: readonly Applied[]): Schedule[] {
  return saved.map(({ record }) => toSchedule(record, settings));
}

function* createOne(context: Context, input: unknown): Work<Schedule> {
  const applied = yield* previewNew(context, [draftNew(context, input)]);
  return schedulesOf(context, yield* saveApplied(context, applied))[0] as Schedule;
}

function draftNew(context: Context, input: unknown, index?: number): Draft {
  const { spec, task } = propose(context, input, false);
  return { before: null, spec: authorizeEdits(context, null, spec, task), index };
}

function* previewNew(context: Context, drafts: readonly Draft[]): Work<Applied[]> {
  yield* checkMayEdit(context, drafts);
  // The unique index finds every other clash; this is the one that spans two tenants.
  for (const [mine, other] of [
    [ALL_TENANTS, PUBLIC_TENANT],
    [PUBLIC_TENANT, ALL_TENANTS],
  ]) {
    const candidates = drafts.filter(({ spec }) => spec.tenant === mine);
    if (candidates.length === 0) continue;
    if (candidates.length > 1 && (yield* countSchedules({ tenant: other }, 1)) === 0) continue;
    const names = candidates.map(({ spec }) => spec.name);
    const [taken] = yield* findSchedules({ tenant: other, names, limit: 1 });
    const clash = taken && candidates.find(({ spec }) => spec.name === taken.name);
    if (clash) throw aboutDraft(nameTaken(clash.spec), clash);
  }
  return yield* previewDrafts(context, drafts);
}
