// Keeps a one-off from firing an occurrence twice. Every other timing goes on from its
// `lastOccurrence`, but a one-off may be given any past time, and then fires at once. So before
// such a save, its past is looked up:
//
// - A schedule that exists has its own runs, under any name and timing that it has had, and those
//   of the rows that stood for it before.
// - One that its declaration, file or source makes again has the runs of its name. So has one that
//   becomes a fan-out, or stops being one.
// - Where those runs or the schedule itself may have been pruned, it does not fire.
//
// A schedule that someone removes, and then creates anew by hand, is another schedule.

import { isUnowned } from "../../core/model/owner.js";
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import {
  findFiredOccurrences,
  findRemovals,
  type Removal,
} from "../../core/store/queries/fired.js";
import type { Work } from "../../core/store/sql/work.js";
import { type Instant, MIN_INSTANT, toIso } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import type { Applied } from "./draft.js";
import { type HorizonKind, readHorizons } from "./horizons.js";

interface PastOneOff {
  position: number;
  before: ScheduleRecord | null;
  record: ScheduleRecord;
  at: Instant;
}

interface Repeat {
  position: number;
  at: Instant;
  problem: string;
}

/** Those of the saves that would fire what has fired before, or may have. */
export function* findRepeats({ now }: Context, applied: readonly Applied[]): Work<Repeat[]> {
  const past = applied.flatMap(({ draft: { before }, record }, position): PastOneOff[] => {
    const at = record.nextRunAt;
    if (at === null || at > now || at === before?.nextRunAt) return [];
    const { firesOnce } = readTiming(record.timing as string).rule.traits;
    return firesOnce ? [{ position, before, record, at }] : [];
  });
  if (past.length === 0) return [];
  const named = past.filter(hasNamesakes);
  const fired = yield* firedAmong(
    past.filter(({ before }) => before !== null),
    named,
  );
  const unknown = yield* prunedAmong(past, named);
  return past.flatMap((one) => {
    const { position, at } = one;
    if (fired.has(one)) return { position, at, problem: `it has fired for ${toIso(at)} already` };
    if (!unknown.has(one)) return [];
    const problem = `it may have fired for ${toIso(at)} already, as history until then is pruned; trigger it, or give it a later time`;
    return { position, at, problem };
  });
}

function hasNamesakes({ before, record }: PastOneOff): boolean {
  return before ? before.tenant !== record.tenant : isMadeAgain(record);
}

/** Whether a source or an owner would make this schedule again if its row were removed. */
const isMadeAgain = (record: ScheduleRecord) => record.sourceId !== null || !isUnowned(record);

/** A row of its name that was removed from this instant on was the same schedule as this one. */
export const earlierRowsSince = (record: ScheduleRecord) =>
  isMadeAgain(record) ? MIN_INSTANT : record.createdAt + 1;

const nameOf = ({ tenant, name }: { tenant: string; name: string }) => `${tenant}\n${name}`;

function* firedAmong(existing: PastOneOff[], named: PastOneOff[]): Work<Set<PastOneOff>> {
  const instants = (some: PastOneOff[]) => some.map(({ at }) => at);
  const removals = new Map<string, Removal[]>();
  for (const removal of yield* findRemovals(existing.map(({ record }) => record))) {
    removals.set(nameOf(removal), [...(removals.get(nameOf(removal)) ?? []), removal]);
  }
  const earlierRows = ({ record }: PastOneOff) => [
    ...(record.sourceId === null ? [] : [record.sourceId]),
    ...(removals.get(nameOf(record)) ?? [])
      .filter(({ at }) => at >= earlierRowsSince(record))
      .map(({ scheduleId }) => scheduleId),
  ];
  const ids = existing.flatMap((one) => [one.record.id, ...earlierRows(one)]);
  const names = named.map(({ record }) => record.name);
  const known = new Set<string>();
  for (const { scheduledFor, scheduleId, tenant } of yield* findFiredOccurrences(
    { ids },
    instants(existing),
  )) {
    known.add(`${scheduledFor} ${scheduleId}`).add(`${scheduledFor} ${scheduleId} in ${tenant}`);
  }
  for (const { scheduledFor, tenant, schedule } of yield* findFiredOccurrences(
    { names },
    instants(named),
  )) {
    known.add(`${scheduledFor} ${nameOf({ tenant, name: schedule })}`);
  }
  const ranBefore = (one: PastOneOff) =>
    known.has(`${one.at} ${one.record.id}`) ||
    earlierRows(one).some((id) => known.has(`${one.at} ${id} in ${one.record.tenant}`));
  return new Set([
    ...existing.filter(ranBefore),
    ...named.filter(({ at, record }) => known.has(`${at} ${nameOf(record)}`)),
  ]);
}

function* prunedAmong(past: PastOneOff[], named: PastOneOff[]): Work<Set<PastOneOff>> {
  const behind = function* (kind: HorizonKind, some: PastOneOff[]): Work<PastOneOff[]> {
    const tenantsOf = ({ before, record }: PastOneOff) => [
      record.tenant,
      (before ?? record).tenant,
    ];
    const horizons = yield* readHorizons(kind, some.flatMap(tenantsOf));
    return some.filter((one) =>
      tenantsOf(one).some((tenant) => one.at <= (horizons.get(tenant) ?? MIN_INSTANT)),
    );
  };
  const overtaken = past.filter(({ at, before }) => at <= (before?.lastOccurrence ?? MIN_INSTANT));
  // A row that plain SQL has inserted is new too, until it has been planned.
  const fresh = past.filter(({ before }) => (before?.timing ?? null) === null);
  const [withoutRuns, maybePruned] = [
    yield* behind("runs", named),
    yield* behind("oneOffs", fresh),
  ];
  const suspects = [...withoutRuns, ...maybePruned];
  const removed = new Set((yield* findRemovals(suspects.map(({ record }) => record))).map(nameOf));
  return new Set([
    ...(yield* behind("runs", overtaken)),
    ...withoutRuns.filter(({ before }) => before !== null),
    // A name that has never been removed is new, as far back as removals are kept.
    ...suspects.filter(({ record }) => removed.has(nameOf(record))),
    ...(yield* behind("removals", maybePruned)),
  ]);
}
