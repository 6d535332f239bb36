import { readTiming } from "../../core/model/plan.js";
import type { Run, RunRecord } from "../../core/model/run.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { formatInZone, type Instant } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { instantWord, scheduleCommand } from "./suggested-commands.js";

export const WHY_KINDS = [
  ...(["ran", "running", "waiting", "failed", "expired", "cancelled", "skipped"] as const),
  ...(["paused", "tenant_paused", "queue_paused", "task_paused", "held"] as const),
  ...(["invalid", "retired", "removed", "ended", "edited", "no_scheduler", "overdue"] as const),
  ...(["pruned", "not_due", "not_an_occurrence", "unknown"] as const),
];

export type WhyKind = (typeof WHY_KINDS)[number];

export interface Explanation {
  kind: WhyKind;
  /** Nothing went wrong: it ran, it is running, or it was not meant to run. */
  ok: boolean;
  schedule: string;
  tenant: string;
  /** The zone of the times in `answer`. */
  zone: string;
  /** The instant that the answer is about. */
  occurrence: Date | null;
  answer: string;
  /** Commands for a POSIX shell, in the order in which to run them. */
  mends: string[];
  /** The run for the occurrence, or the one that records its skip. */
  run: Run | null;
  /** While no scheduler was up. `from` is null if none is on record; `to`, if none is up yet. */
  outage: { from: Date | null; to: Date | null } | null;
  /** For an instant that is not an occurrence. */
  nearest: { before: Date | null; after: Date | null } | null;
}

export interface Finding extends Partial<Pick<Explanation, "mends" | "outage" | "nearest">> {
  kind: WhyKind;
  answer: string;
  run?: RunRecord | undefined;
}

/** What is asked: about this schedule, at this instant. */
export interface Question {
  context: Context;
  record: ScheduleRecord;
  zone: string;
  at: Instant;
}

/** To the millisecond where there is one, so that it can be given back as `--at`. */
export function exactTimeIn({ zone }: Pick<Question, "zone">, instant: Instant): string {
  const fraction = /\.\d+/.exec(instantWord(instant))?.[0] ?? "";
  return formatInZone(instant, zone).replace(/(?= \S+$)/, fraction);
}

/** "It was due at 2027-05-28 17:00:00 +02:00 (moved from 31 May, a holiday in bank)" */
export function wasDueAt(question: Question): string {
  return `It was due at ${occurrenceWords(question)}`;
}

/** The instant in question, and where its calendar has moved it from. */
export function occurrenceWords(question: Question): string {
  const { record, at } = question;
  const rule = record.timing === null ? null : readTiming(record.timing).rule;
  const move = rule?.filters?.describeMove(rule.unfiltered(record.anchorAt as Instant), at);
  return exactTimeIn(question, at) + (move ? ` (${move})` : "");
}

export function backfillCommand(
  { record, at }: Question,
  { from = at, to = at, force = false } = {},
): string {
  const range = { from: instantWord(from), to: instantWord(to) };
  return scheduleCommand("backfill", record, { ...range, force });
}
