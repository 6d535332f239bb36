// A schedule as it was at some instant, worked out by undoing its changes since.

import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { ChangeRecord } from "../../core/model/change.js";
import { policyText, readTiming, timingText } from "../../core/model/plan.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import { fixInstants, recheckSpec, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import { type ChangeQuery, findChangeBatch } from "../../core/store/queries/changes.js";
import type { Work } from "../../core/store/sql/work.js";
import { FILTER_FIELDS } from "../../core/timing/filters/filter-fields.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import { isCalendarChange } from "../schedules/calendar-change.js";
import { differences } from "../schedules/history.js";
import { confined } from "../scope/confinement.js";
import { exactTimeIn, type Question } from "./explanation.js";

const MOST_CHANGES = 1_000;
const WHEN_FIELDS: readonly SpecField[] = [
  ...TIMING_FIELDS,
  ...FILTER_FIELDS,
  "timezone",
  "startAt",
  "except",
];

interface Past {
  spec: ScheduleSpec;
  /** The changes up to the instant, and those after it; each newest first. */
  earlier: PastChange[];
  later: PastChange[];
}

/** A change with the names of the fields that it altered, and not their values. */
export type PastChange = Omit<ChangeRecord, "before" | "after"> & { fields: SpecField[] };

export function* readPast({ context, record, at }: Question): Work<Past> {
  const past: Past = { spec: { ...record }, later: [], earlier: [] };
  const query = confined(context, { scheduleId: record.id });
  yield* visitChanges(query, (change, altered) => {
    if (change.at <= at) return false;
    past.later.push(change);
    for (const [key, [from]] of Object.entries(altered)) Object.assign(past.spec, { [key]: from });
    return true;
  });
  yield* visitChanges({ ...query, until: at }, (change) => past.earlier.push(change) > 0);
  return past;
}

/** Newest first, until there have been `MOST_CHANGES`, or `visit` wanted none of a whole batch. */
function* visitChanges(
  query: Omit<ChangeQuery, "limit">,
  visit: (change: PastChange, altered: ReturnType<typeof differences>) => boolean,
): Work<void> {
  for (let left = MOST_CHANGES, before: string | undefined; left > 0; ) {
    const { rows, full } = yield* findChangeBatch({ ...query, before, limit: left });
    const wanted = rows.filter((row) => {
      const altered = differences(row);
      const { before: _before, after: _after, ...facts } = row;
      return visit({ ...facts, fields: Object.keys(altered) as SpecField[] }, altered);
    });
    if (!full || wanted.length === 0) return;
    [left, before] = [left - rows.length, rows.at(-1)?.id];
  }
}

export function touching(...fields: SpecField[]): (change: PastChange) => boolean {
  return (change) => change.fields.some((key) => fields.includes(key));
}

export function movesOccurrences(change: PastChange): boolean {
  return touching(...WHEN_FIELDS)(change) || isCalendarChange(change);
}

/** What was wrong with the spec, if anything. */
export function specProblem(spec: ScheduleSpec, zone: string): string | undefined {
  try {
    const checked = fixInstants(recheckSpec(spec), zone);
    readTiming(timingText(checked, zone));
    policyText(checked, {});
    return undefined;
  } catch (error) {
    if (error instanceof TidebeatError) return error.message;
    throw error;
  }
}

/** " by ana (cli) at 2027-…", or nothing where the change is not kept. */
export function byWhom(
  question: Pick<Question, "zone">,
  change: Pick<ChangeRecord, "actor" | "door" | "at"> | undefined,
): string {
  if (!change) return "";
  const { actor, door, at } = change;
  return ` ${actor ? `by ${actor} (${door})` : `through ${door}`} at ${exactTimeIn(question, at)}`;
}
