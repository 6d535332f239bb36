// Why a schedule did or did not run, from stored facts alone.
import { z } from "zod";
import type { ChangeRecord } from "../../core/model/change.js";
import { check } from "../../core/model/check.js";
import { instant, toDate } from "../../core/model/fields.js";
import { readTiming } from "../../core/model/plan.js";
import { toRun } from "../../core/model/run.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { printable } from "../../core/model/text.js";
import { findOccurrenceRuns, findSkipOver } from "../../core/store/queries/diagnosis.js";
import { findRuns } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { type Instant, parseInstant } from "../../core/timing/instant.js";
import type { Timing } from "../../core/timing/timing.js";
import { checkNotSource } from "../runs/trigger.js";
import { locate, mustLocate, type ScheduleRef } from "../schedules/find.js";
import { findRemoval } from "../schedules/history.js";
import { asReviewed } from "../schedules/review.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import {
  type Explanation,
  exactTimeIn,
  type Finding,
  occurrenceWords,
  type Question,
} from "./explanation.js";
import { byWhom, movesOccurrences, type PastChange, readPast, touching } from "./past.js";
import { instantWord, scheduleCommand } from "./suggested-commands.js";
import { explainNoRun, stopped } from "./why-no-run.js";
import { explainRun, explainSkip } from "./why-run.js";

export const whyOptionsSchema = z.strictObject({
  /** Without an offset it is read in the schedule's zone. Default: the last due occurrence. */
  at: instant.optional(),
});

export type WhyOptions = z.input<typeof whyOptionsSchema>;

const HARMLESS: readonly Finding["kind"][] = [
  "ran",
  "running",
  "ended",
  "not_due",
  "not_an_occurrence",
];

export function explainSchedule(
  scope: Scope,
  ref: ScheduleRef,
  options: WhyOptions = {},
): Promise<Explanation> {
  return scope.read(function* (context) {
    const { at: asked } = check(whyOptionsSchema, options, "the options");
    const stored = yield* locate(context, ref);
    const removal = stored ? undefined : yield* findRemoval(context, ref);
    if (removal) return explainRemoval(context, removal);
    const found = stored ?? (yield* mustLocate(context, ref));
    const [record] = (yield* asReviewed(context, [found])) as [ScheduleRecord];
    checkNotSource(record);
    const zone =
      record.timing === null ? context.settings.timezone : readTiming(record.timing).zone;
    const present = { context, record, zone, at: context.now };
    const at =
      asked === undefined
        ? yield* lastDue(present)
        : snapToOccurrence(record, parseInstant(asked, zone, "at"));
    const finding =
      at === null ? yield* explainNothingDue(present) : yield* explain({ ...present, at });
    return toExplanation(context, record, zone, at, finding);
  });
}

function timingOf({ timing, anchorAt }: ScheduleRecord): Timing | undefined {
  return timing === null ? undefined : readTiming(timing).rule.from(anchorAt as Instant);
}

/** The last occurrence that was due. Those from before the current timing was set do not count. */
function* lastDue(present: Question): Work<Instant | null> {
  const { record, at: now } = present;
  const at = timingOf(record)?.lastAtOrBefore(now) ?? null;
  if (at === null || at <= (record.lastOccurrence ?? -Infinity)) return record.lastOccurrence;
  if (at >= (record.nextRunAt ?? Infinity)) return at;
  const { later } = yield* readPast({ ...present, at: at - 1 });
  const edited = record.status !== "invalid" && later.some(movesOccurrences);
  return edited || at <= record.createdAt ? record.lastOccurrence : at;
}

/** Moves a time typed in whole seconds to the occurrence within that second, if there is one. */
function snapToOccurrence(record: ScheduleRecord, at: Instant): Instant {
  const next = timingOf(record)?.nextAfter(at - 1) ?? Infinity;
  return at % 1000 === 0 && next < at + 1000 ? next : at;
}

function* explain(question: Question): Work<Finding> {
  const { context, record, at } = question;
  const move = yield* movedInSince(question);
  if (move) {
    const answer = `It came to this tenant only at ${exactTimeIn(question, move.at)}.`;
    return { kind: "not_due", answer };
  }
  // Look for a run first, because it shows what happened even if the timing has changed since.
  const runs = yield* findOccurrenceRuns(record.id, at, at);
  const mostRelevant = runs.find(({ state }) => state === "succeeded") ?? runs[0];
  const [run] = mostRelevant ? yield* findRuns(confined(context, { ids: [mostRelevant.id] })) : [];
  if (run) return yield* explainRun(question, run);
  // Celery beat fires a held schedule, and its runs are not recorded here.
  if (record.held !== null)
    return { kind: "held", answer: `It is not firing here: ${record.held}.` };
  const timing = timingOf(record);
  if (!timing) return yield* explainNothingDue({ ...question, at: context.now });
  const isOccurrence = timing.lastAtOrBefore(at) === at;
  const skip = yield* findSkipOver(confined(context, { scheduleId: record.id, at }));
  if (skip && (isOccurrence || at === skip.scheduledFor || at === skip.skippedUntil)) {
    return yield* explainSkip(question, skip);
  }
  if (!isOccurrence) return explainOtherInstant(question, timing);
  if (at <= context.now) return yield* explainNoRun(question);
  return { kind: "not_due", answer: `${occurrenceWords(question)} has not come yet.` };
}

/** The schedule's later move into this tenant, if any. Its earlier history is private. */
function* movedInSince(question: Question): Work<PastChange | undefined> {
  if (question.context.tenant === null) return undefined;
  return (yield* readPast({ ...question, at: question.at - 1 })).later.find(touching("tenant"));
}

function explainOtherInstant(question: Question, timing: Timing): Finding {
  const { record, at, context } = question;
  const [before, after] = [timing.lastAtOrBefore(at), timing.nextAfter(at)];
  const near = [before, after].filter((instant) => instant !== null);
  const { except, ...rest } = JSON.parse(record.timing as string);
  const excepted = timingOf({ ...record, timing: JSON.stringify(rest) })?.lastAtOrBefore(at) === at;
  const what = excepted
    ? "is on a date that its except lists"
    : (filteredOut(question) ?? "is not an occurrence");
  const nearest = near.map((instant) => exactTimeIn(question, instant)).join(" and ");
  const others = ["it has none", `the nearest is ${nearest}`, `the nearest are ${nearest}`];
  return {
    kind: "not_an_occurrence",
    answer: `${exactTimeIn(question, at)} ${what}; ${others[near.length]}.`,
    nearest: { before: toDate(before), after: toDate(after) },
    mends: near
      .filter((instant) => instant <= context.now)
      .map((instant) => scheduleCommand("why", record, { at: instantWord(instant) })),
  };
}

/** What its calendar or its window did to an instant at which the timing alone would fire. */
function filteredOut({ record, at }: Question): string | null {
  const { rule } = readTiming(record.timing as string);
  const plain = rule.unfiltered(record.anchorAt as Instant);
  return plain.lastAtOrBefore(at) === at
    ? (rule.filters?.describeAbsence(plain, at) ?? null)
    : null;
}

function* explainNothingDue(present: Question): Work<Finding> {
  const { nextRunAt } = present.record;
  const stop = yield* stopped(present);
  if (stop) {
    // Drop the last suggested command, a backfill, because there is no occurrence to backfill.
    const mends = stop.mends?.slice(0, -1) ?? [];
    return { ...stop, mends, answer: `Nothing has been due yet, and ${stop.answer}.` };
  }
  const next =
    nextRunAt === null ? "nothing will be" : `it is next due at ${exactTimeIn(present, nextRunAt)}`;
  return { kind: "not_due", answer: `Nothing has been due yet; ${next}.` };
}

function explainRemoval(context: Context, removal: ChangeRecord): Explanation {
  const zone = context.settings.timezone;
  return toExplanation(context, removal, zone, null, {
    kind: "removed",
    answer: `It was removed${byWhom({ zone }, removal)}.`,
    mends: [scheduleCommand("changes", removal)],
  });
}

function toExplanation(
  { settings }: Context,
  { name, tenant }: { name: string; tenant: string },
  zone: string,
  at: Instant | null,
  { kind, answer, mends = [], run, outage = null, nearest = null }: Finding,
): Explanation {
  return {
    kind,
    ok: HARMLESS.includes(kind),
    schedule: name,
    tenant,
    zone,
    occurrence: toDate(at),
    answer: printable(answer),
    mends,
    run: run ? toRun(run, settings) : null,
    outage,
    nearest,
  };
}
