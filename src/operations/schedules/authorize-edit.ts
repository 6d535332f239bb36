// The rules that depend on who is writing, and on the task. They do not apply to plain SQL.
import { randomUUID } from "node:crypto";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { unmaskInput } from "../../core/model/mask.js";
import { isBuiltIn, isDeclared, isFollowed } from "../../core/model/owner.js";
import type { ScheduleOwnership, ScheduleRecord } from "../../core/model/schedule.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import {
  BLANK_SPEC,
  changedFields,
  mergeSpec,
  readPatch,
  type ScheduleSpec,
} from "../../core/model/schedule-spec.js";
import { checkTaskInput, isTask, type Task } from "../../core/model/task.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import {
  checkOwnFields,
  checkTaskAllowed,
  requireOperator,
  tenantFor,
  unknownTenant,
} from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";
import type { Draft } from "./draft.js";
import { isReadBack, type ReadBack, writableOf } from "./read-back.js";
import { PAUSE_FIELDS } from "./tenant-copy.js";

/** A whole schedule that is to be saved under its name. */
export interface Proposal extends Pick<Draft, "carried" | "index" | "lenient"> {
  spec: ScheduleSpec;
  /** The fields that the input gave. */
  given: Partial<ScheduleSpec>;
  task: Task | undefined;
  /** The input, if it is a schedule that was read. */
  readBack?: ReadBack | undefined;
  ownership?: Partial<Pick<ScheduleOwnership, "held" | "memo">> | undefined;
}

/** A whole schedule, with defaults for what it leaves out. */
export function propose(context: Context, input: unknown, nameRequired: boolean): Proposal {
  const readBack = isReadBack(input) ? input : undefined;
  const given = readPatch(readBack ? writableOf(context, readBack) : input);
  if (given.task === undefined) throw invalid("task", "is required");
  if (given.name === undefined && nameRequired) throw invalid("name", "is required");
  if (given.tenants != null) requireOperator(context, "fan a schedule out to tenants", "tenants");
  const spec = mergeSpec(BLANK_SPEC, given);
  if (spec.tenants === null)
    spec.tenant = tenantFor(context, (input as ScheduleSpec).tenant) ?? PUBLIC_TENANT;
  spec.name ||= `${spec.task.slice(0, LIMITS.nameLength - 13).replace(/\p{Surrogate}$/u, "")}-${randomUUID().slice(-12)}`;
  const { ownDefaults } = context.settings;
  for (const key in ownDefaults) {
    if (spec[key as SpecField] === null) Object.assign(spec, { [key]: ownDefaults[key as never] });
  }
  return { spec, given, task: taskOf(input), readBack };
}

export function taskOf(input: unknown): Task | undefined {
  const { task } = input as { task?: unknown };
  return isTask(task) ? task : undefined;
}

/** Gives the spec to save, or refuses it. `before` is null for a new schedule. */
export function authorizeEdits(
  context: Context,
  before: ScheduleRecord | null,
  proposed: ScheduleSpec,
  task = context.settings.own.tasks.get(proposed.task),
): ScheduleSpec {
  const mask = (task ?? context.settings.task(proposed.task))?.mask;
  const input = unmaskInput(proposed.input, before?.input, mask);
  if (before && before.task !== proposed.task) {
    // Refuses a mask that only the former task has, which would be stored as the value.
    unmaskInput(input, undefined, context.settings.task(before.task)?.mask);
  }
  const spec = input === proposed.input ? proposed : { ...proposed, input };
  if (spec.input !== before?.input || spec.task !== before.task) checkTaskInput(task, spec.input);
  if (context.restricted) checkOwnFields(context, changedFields(before ?? BLANK_SPEC, spec));
  if (context.restricted && before && isBuiltIn(before)) {
    requireOperator(context, `change ${quote(before.name)}, which serves every tenant`);
  }
  if (before && before.tenant !== spec.tenant) {
    requireOperator(context, "move a schedule to another tenant", "tenant");
  }
  return spec;
}

/** Refuses the changes that only the schedule's owner may make. */
export function checkOwnership(before: ScheduleRecord, changed: readonly SpecField[]): void {
  const refuse = (field: string, why: string) =>
    new TidebeatError("forbidden", `${field}: ${quote(before.name)} ${why}`, { field });
  const [edit] = changed.filter((key) => !PAUSE_FIELDS.includes(key));
  if (isFollowed(before) && edit) {
    throw refuse(edit, "follows Django's database, and can only be paused here; edit it there");
  }
  if (!isDeclared(before) || before.sourceId !== null) return;
  if (changed.includes("name")) throw refuse("name", "is declared in code; rename it there");
  if (changed.includes("tenant") && !before.editable) {
    throw refuse(
      "tenant",
      "is declared in code and is not editable; move it there, or declare it with editable: true",
    );
  }
}

/** A tenant's own key may start only the tasks that are listed for it. Other callers pass. */
export function* checkMayStart(context: Context, tasks: Iterable<string>): Work<void> {
  if (!context.restricted || context.tenant === null) return;
  const tenant = (yield* readTenantRules([context.tenant])).get(context.tenant);
  if (!tenant) throw unknownTenant(context.tenant);
  for (const task of new Set(tasks)) checkTaskAllowed(context, tenant, task);
}

/** A tenant's key may not remove what it could not create. It may still pause it. */
export function checkMayRemove(context: Context, records: readonly { task: string }[]): Work<void> {
  return checkMayStart(
    context,
    records.map(({ task }) => task),
  );
}

/** A tenant's key may create or edit only schedules whose tasks it may start. */
export function* checkMayEdit(context: Context, drafts: readonly Draft[]): Work<void> {
  if (context.restricted) yield* checkMayStart(context, tasksNeedingPermission(drafts));
}

/** The tasks that a tenant's key must be allowed to run for these edits. Pausing needs no permission. */
function tasksNeedingPermission(drafts: readonly Draft[]) {
  return drafts.flatMap(({ before, spec }) => {
    if (!before) return [spec.task];
    const changed = changedFields(before, spec).filter((key) => !PAUSE_FIELDS.includes(key));
    // A tenant may change when an editable copy runs, even if it may not start that task itself.
    const matters = (key: SpecField) =>
      before.sourceId === null || ["task", "input", "args"].includes(key);
    if (!changed.some(matters)) return [];
    return [before.task, spec.task];
  });
}
