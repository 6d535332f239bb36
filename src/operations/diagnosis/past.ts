// A schedule as it was at some instant, worked out by undoing its changes since.

import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { ChangeRecord } from "../../core/model/change.js";
import { policyText, readTiming, timingText } from "../../core/model/plan.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import { fixInstants, recheckSpec, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import { findChanges } from "../../core/store/queries/changes.js";
import type { Work } from "../../core/store/sql/work.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import { differences } from "../schedules/history.js";
import { confined } from "../scope/confinement.js";
import { exactTimeIn, type Question } from "./explanation.js";

const MOST_CHANGES = 1_000;
const WHEN_FIELDS: readonly SpecField[] = [...TIMING_FIELDS, "timezone", "startAt", "except"];

export interface Past {
  spec: ScheduleSpec;
  /** The changes up to the instant, and those after it; each newest first. */
  earlier: ChangeRecord[];
  later: ChangeRecord[];
}

export function* readPast({ context, record, at }: Question): Work<Past> {
  const query = confined(context, { scheduleId: record.id, limit: MOST_CHANGES });
  const later = (yield* findChanges(query)).filter((change) => change.at > at);
  const spec: ScheduleSpec = { ...record };
  for (const change of later) {
    for (const [key, [from]] of Object.entries(differences(change))) {
      Object.assign(spec, { [key]: from });
    }
  }
  return { spec, later, earlier: yield* findChanges({ ...query, until: at }) };
}

export function touching(...fields: SpecField[]): (change: ChangeRecord) => boolean {
  return (change) => Object.keys(differences(change)).some((key) => fields.some((f) => f === key));
}

export const movesOccurrences = touching(...WHEN_FIELDS);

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
export function byWhom(question: Pick<Question, "zone">, change: ChangeRecord | undefined): string {
  if (!change) return "";
  const { actor, door, at } = change;
  return ` ${actor ? `by ${actor} (${door})` : `through ${door}`} at ${exactTimeIn(question, at)}`;
}
