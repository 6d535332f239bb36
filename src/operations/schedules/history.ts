import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Change, ChangeRecord } from "../../core/model/change.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, id, type Page, paging, toDate } from "../../core/model/fields.js";
import { withJson } from "../../core/model/json.js";
import { maskInput } from "../../core/model/mask.js";
import type { Schedule, ScheduleRecord } from "../../core/model/schedule.js";
import { SPEC_FIELDS, type SpecField } from "../../core/model/schedule-fields.js";
import {
  changedFields,
  pickFields,
  type ScheduleSpec,
  tenantOrNull,
} from "../../core/model/schedule-spec.js";
import { snakeCase } from "../../core/model/text.js";
import { findChangeBatch, findChanges } from "../../core/store/queries/changes.js";
import { SPEC_COLUMNS } from "../../core/store/queries/schedules.js";
import { cutToPage } from "../../core/store/sql/batches.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { checkVersion, saveAndPresent } from "./create.js";
import type { Draft } from "./draft.js";
import {
  draftEdits,
  type RestoreOptions,
  restoreOptionsSchema,
  withoutIdleOverrides,
} from "./edit.js";
import { locate, mustLocate, readRef, type ScheduleRef } from "./find.js";
import { PAUSE_FIELDS } from "./tenant-copy.js";

export const changeFilterSchema = z.strictObject({ limit: paging.limit, cursor: id.nullish() });

const JSON_FIELDS: readonly SpecField[] = ["input", "args", "headers", "labels", "except"];
const BATCH = 1_000;

/** Newest first. A schedule that has been removed still has its changes. */
export function listChanges(
  scope: Scope,
  ref: ScheduleRef,
  filter: z.input<typeof changeFilterSchema> = {},
): Promise<Page<Change>> {
  return scope.read(function* (context) {
    const { limit = DEFAULT_PAGE_SIZE, cursor } = check(changeFilterSchema, filter, "the filter");
    const scheduleId = yield* identify(context, ref);
    const query = { scheduleId, before: cursor ?? undefined, limit: limit + 1 };
    const { rows, full } = cutToPage(yield* findChangeBatch(confined(context, query)), limit);
    const items = rows.map((record) => toChange(context, record));
    return { items, cursor: full ? (items.at(-1)?.id ?? null) : null };
  });
}

/** When any schedule in view was last created, edited or removed. Firing is no change. */
export function lastChange(scope: Scope): Promise<Date | null> {
  return scope.read(function* (context) {
    const [newest] = yield* findChanges(confined(context, { limit: 1 }));
    return toDate(newest?.at ?? null);
  });
}

/** Gives the schedule the fields that it had at that version, as a new change. Its name and tenant stay. */
export function revertSchedule(
  scope: Scope,
  ref: ScheduleRef,
  version: number,
  options: RestoreOptions = {},
): Promise<Schedule> {
  return scope.write(function* (context) {
    const { keepPause, ...expected } = check(restoreOptionsSchema, options, "the options");
    const current = yield* mustLocate(context, ref, "all");
    checkVersion(current.name, current.version, expected);
    if (!Number.isInteger(version) || version < 1 || version > current.version) {
      const known = `the versions of ${quote(current.name)} are 1 to ${current.version}`;
      throw invalid("version", `there is no version ${quote(version)}; ${known}`);
    }
    const then = yield* specAtVersion(context, current, version);
    const kept: SpecField[] = ["name", "tenant", ...(keepPause ? PAUSE_FIELDS : [])];
    if ((then.tenants === null) !== (current.tenants === null)) kept.push("tenants");
    const patch = pickFields(
      then,
      changedFields(current, then).filter((key) => !kept.includes(key)),
    );
    const note = `reverted to version ${version}`;
    const [draft] = (yield* draftEdits(context, [current], { patch, note })) as [Draft];
    return yield* saveAndPresent(context, yield* withoutIdleOverrides(draft));
  });
}

/** Undoes the changes since, newest first. */
function* specAtVersion(context: Context, current: ScheduleRecord, version: number) {
  const spec: ScheduleSpec = { ...current };
  let before: string | undefined;
  for (let at = current.version; at > version; ) {
    const limit = Math.min(BATCH, at - version);
    const { rows: changes, full } = yield* findChangeBatch(
      confined(context, { scheduleId: current.id, before, limit }),
    );
    for (let position = 0; position < (full ? changes.length : limit); position++, at--) {
      const change = changes[position];
      const undone = change?.version === at ? differences(change) : undefined;
      // A tenant cannot see what happened before the schedule was moved to it.
      if (!undone || (context.tenant !== null && undone.tenant)) {
        const message = `version: the history back to version ${version} is not kept; the oldest is ${at}`;
        throw new TidebeatError("not_found", message, { field: "version" });
      }
      for (const [key, [from]] of Object.entries(undone)) Object.assign(spec, { [key]: from });
    }
    before = changes.at(-1)?.id;
  }
  return spec;
}

/** Gives the id of the schedule that has this name, or that had it last. */
function* identify(context: Context, ref: ScheduleRef): Work<string> {
  const live = yield* locate(context, ref);
  const removal = live ? undefined : yield* findRemoval(context, ref);
  return live?.id ?? removal?.scheduleId ?? (yield* mustLocate(context, ref)).id;
}

/** The latest change that removed a schedule of this name. */
export function* findRemoval(context: Context, ref: ScheduleRef): Work<ChangeRecord | undefined> {
  const { name, tenants } = readRef(context, ref);
  return (yield* findChanges({ tenant: tenants, removed: name, limit: 1 }))[0];
}

/** The fields that a change altered, each with its stored value before and after. */
export function differences(change: ChangeRecord): Partial<Record<SpecField, [unknown, unknown]>> {
  if (change.before === null || change.after === null) return {};
  const [before, after] = [JSON.parse(change.before), JSON.parse(change.after)];
  const pairs = SPEC_FIELDS.map((key) => {
    const column = snakeCase(key);
    return [key, [storedValue(key, before[column]), storedValue(key, after[column])]] as const;
  });
  return Object.fromEntries(pairs.filter(([, [from, to]]) => from !== to));
}

/** A trigger records booleans and instants in its own database's spelling. */
function storedValue(key: SpecField, value: unknown): unknown {
  if (SPEC_COLUMNS[key] === "boolean" && (value === 0 || value === 1)) return value === 1;
  if (SPEC_COLUMNS[key] !== "iso" || typeof value !== "string") return value;
  const date = new Date(
    /\d:\d\d(\.\d+)?$/.test(value) && !/[+-]\d\d:\d\d$/.test(value) ? `${value}Z` : value,
  );
  return Number.isNaN(+date) ? value : date.toISOString();
}

function toChange(context: Context, record: ChangeRecord): Change {
  const changed = differences(record);
  // The task may have been another at the time, so the paths of every task are hidden.
  const masks = context.settings
    .taskNames()
    .flatMap((name) => context.settings.task(name)?.mask ?? []);
  const fields = (Object.entries(changed) as [SpecField, [unknown, unknown]][]).map(
    ([field, [from, to]]) => {
      if (field === "tenant" && context.tenant !== null) return { field, from: null, to };
      if (!JSON_FIELDS.includes(field)) return { field, from, to };
      const text = (value: unknown) =>
        typeof value === "string" ? maskInput(value, field === "input" ? masks : []) : null;
      return withJson({ field }, { from: text(from), to: text(to) });
    },
  );
  const { id, name: schedule, version, action, actor, door, note } = record;
  const tenant = tenantOrNull(record.tenant);
  return {
    id,
    schedule,
    tenant,
    version,
    action,
    at: new Date(record.at),
    actor,
    door,
    note,
    fields,
  };
}
