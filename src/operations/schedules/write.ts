// Checks and writes drafts, any number in a few statements. save.ts lists all the steps.

import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { aboutItem } from "../../core/model/check.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { isBuiltIn } from "../../core/model/owner.js";
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import {
  countOwnSchedules,
  findScheduleFields,
  insertSchedules,
  writeScheduleFields,
} from "../../core/store/queries/schedules.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { readTenantRules, type TenantRules } from "../../core/store/queries/tenants.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { entersCalendar, lookUpCalendars } from "./calendar-lookup.js";
import { type Applied, applyDraft, type Draft, wasMoved } from "./draft.js";
import { recordEditEffects } from "./edit-effects.js";
import { findRepeats } from "./repeats.js";

type Tenants = ReadonlyMap<string, TenantRules>;

/** What the drafts would come to. Throws what writing them would throw, and writes nothing. */
export function* previewDrafts(context: Context, drafts: readonly Draft[]): Work<Applied[]> {
  if (drafts.length === 0) return [];
  const entersTenant = drafts.some(({ before, spec }) => before?.tenant !== spec.tenant);
  const named = new Set<string>();
  for (const { before, spec } of drafts) named.add(spec.tenant).add((before ?? spec).tenant);
  // A source that stops being one goes to `public`.
  if (named.has(ALL_TENANTS)) named.add(PUBLIC_TENANT);
  const steady = drafts.some(entersCalendar);
  const tenants = yield* readTenantRules(named, entersTenant || steady);
  const specs = drafts.flatMap(({ before, spec }) => (before ? [before, spec] : spec));
  const calendars = yield* lookUpCalendars(specs, tenants, steady);
  const apply = (draft: Draft) => {
    try {
      return applyDraft(context, draft, tenants, calendars);
    } catch (error) {
      throw aboutDraft(error, draft);
    }
  };
  const applied = drafts.map(apply);
  for (const { position, at, problem } of yield* findRepeats(context, applied)) {
    const draft = drafts[position] as Draft;
    const ended = apply({ ...draft, carried: { ...draft.carried, lastOccurrence: at } });
    ended.record.problem = problem;
    applied[position] = ended;
  }
  for (const [position, fault] of yield* findTakenNames(applied)) {
    const draft = drafts[position] as Draft;
    const before = draft.before as ScheduleRecord;
    // A lenient draft is saved as invalid, so it must keep its old name and tenant.
    const spec = draft.lenient
      ? { ...draft.spec, name: before.name, tenant: before.tenant }
      : draft.spec;
    applied[position] = apply({ ...draft, spec, fault });
  }
  for (const [position, fault] of yield* findOverQuota(context, applied, tenants)) {
    applied[position] = apply({ ...(drafts[position] as Draft), fault });
  }
  return applied;
}

/** Gives the rows that it wrote. It leaves a source's copies alone; `saveSchedules` updates those. */
export function* writeApplied(context: Context, applied: readonly Applied[]): Work<Applied[]> {
  const fresh = applied.filter(({ draft }) => !draft.before);
  const recordsOf = (some: readonly Applied[]) => some.map(({ record }) => record);
  const changed = applied.filter((one) => one.draft.before && differences(one).length > 0);
  // A row that is only planned again keeps the columns that people write as they wrote them.
  for (const edited of [true, false]) {
    const some = changed.filter(({ fields }) => fields.length > 0 === edited);
    yield* writeScheduleFields(recordsOf(some), new Set(some.flatMap(differences)));
  }
  const ids = yield* insertSchedules(recordsOf(fresh));
  const written = [...changed];
  fresh.forEach((one, position) => {
    const { record, draft } = one;
    record.id = ids[position] ?? "";
    if (record.id) written.push(one);
    // A tenant's own schedule keeps its name, and the tenant goes without that copy.
    else if (record.sourceId === null) throw aboutDraft(nameTaken(record), draft);
  });
  for (const one of written) one.written = true;
  if (written.length > 0) {
    yield* recordEditEffects(context, written);
    yield* notify("schedules");
  }
  return written;
}

export function aboutDraft(
  error: unknown,
  { index, spec }: Pick<Draft, "index" | "spec">,
): unknown {
  return index === undefined ? error : aboutItem(error, index, spec);
}

/** A source and a schedule of `public` share their names, so that a name alone is never ambiguous. */
export function keyOf({ tenant, name }: { tenant: string; name: string }): string {
  return `${tenant === ALL_TENANTS ? PUBLIC_TENANT : tenant}\n${name}`;
}

export function nameTaken({ name, tenant }: { name: string; tenant: string }): TidebeatError {
  const where =
    tenant === ALL_TENANTS || tenant === PUBLIC_TENANT ? "" : ` in tenant ${quote(tenant)}`;
  return new TidebeatError(
    "already_exists",
    `name: there is a schedule ${quote(name)}${where} already; edit that one, or choose another name`,
    { field: "name" },
  );
}

function differences({ draft: { before }, record }: Applied): (keyof ScheduleRecord)[] {
  return (Object.keys(record) as (keyof ScheduleRecord)[]).filter(
    (key) => before?.[key] !== record[key],
  );
}

type Holder = Pick<ScheduleRecord, "id" | "tenant" | "name" | "sourceId">;

/** Renames and moves are checked here; the insert checks new schedules. */
function* findTakenNames(applied: readonly Applied[]): Work<[number, TidebeatError][]> {
  const movers = applied.filter(wasMoved).map(({ record }) => record);
  if (movers.length === 0) return [];
  const tenant = [...new Set([ALL_TENANTS, PUBLIC_TENANT, ...movers.map((one) => one.tenant)])];
  const names = [...new Set(movers.map(({ name }) => name))];
  const holders = new Map<string, Holder[]>();
  const hold = (record: Holder) =>
    holders.set(keyOf(record), [...(holders.get(keyOf(record)) ?? []), record]);
  for (const record of yield* findScheduleFields({ tenant, names }, ["sourceId"])) hold(record);
  const faults: [number, TidebeatError][] = [];
  for (const [position, one] of applied.entries()) {
    if (!wasMoved(one)) continue;
    const { record } = one;
    const family = (other: Holder) =>
      other.id === record.id || other.id === record.sourceId || other.sourceId === record.id;
    if (holders.get(keyOf(record))?.every(family) ?? true) hold(record);
    else faults.push([position, nameTaken(record)]);
  }
  return faults;
}

function countsTowardQuota(record: ScheduleRecord | null): boolean {
  if (!record || record.sourceId !== null || isBuiltIn(record)) return false;
  if (record.policy === null || record.status === "invalid" || record.status === "retired")
    return false;
  return !hasEnded(record);
}

/** A pause, its own or its tenant's, takes the place of "ended" in a schedule's status. */
function hasEnded({
  status,
  timing,
  anchorAt,
  lastOccurrence,
  runCount,
  maxRuns,
}: ScheduleRecord): boolean {
  if (status !== "paused") return status === "ended";
  if (runCount >= (maxRuns ?? Infinity)) return true;
  if (timing === null || anchorAt === null || lastOccurrence === null) return false;
  return readTiming(timing).rule.from(anchorAt).nextAfter(lastOccurrence) === null;
}

function* findOverQuota(context: Context, applied: readonly Applied[], tenants: Tenants) {
  const faults: [number, TidebeatError][] = [];
  const used = new Map<string, number>();
  const maxima = new Map(
    [...tenants].map(([id, rules]) => [id, context.settings.quotas(rules).maxSchedules]),
  );
  if ([...maxima.values()].every((most) => most == null)) return faults;
  for (const [position, { draft, record }] of applied.entries()) {
    const tenant = tenants.get(record.tenant);
    const counted = countsTowardQuota(draft.before) && draft.before?.tenant === record.tenant;
    if (!tenant || counted || !countsTowardQuota(record)) continue;
    const most = maxima.get(tenant.id);
    if (most == null) continue;
    if (!used.has(tenant.id)) {
      yield* lock(`schedules of ${tenant.id}`);
      used.set(tenant.id, yield* countOwnSchedules(tenant.id));
    }
    const count = used.get(tenant.id) as number;
    if (count < most) used.set(tenant.id, count + 1);
    else {
      const message = `tenant: ${quote(tenant.id)} has reached its maximum of ${most} schedules; remove one, or raise its "maxSchedules" quota`;
      faults.push([position, new TidebeatError("quota_exceeded", message, { field: "tenant" })]);
    }
  }
  return faults;
}
