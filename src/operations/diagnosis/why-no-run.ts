// Explains an occurrence that has no run. The most certain causes are tried first.
import { quote } from "../../core/errors/tidebeat-error.js";
import { overridesOf } from "../../core/model/schedule.js";
import { findTenantFacts } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { prunedUpTo } from "../runs/prune.js";
import {
  backfillCommand,
  exactTimeIn,
  type Finding,
  type Question,
  wasDueAt,
} from "./explanation.js";
import { findOutage, hasLiveScheduler, START_SCHEDULER } from "./outage.js";
import {
  byWhom,
  movesOccurrences,
  type PastChange,
  readPast,
  specProblem,
  touching,
} from "./past.js";
import { editCommand, scheduleCommand, suggestedCommand } from "./suggested-commands.js";

export function* explainNoRun(question: Question): Work<Finding> {
  const found =
    (yield* notYetFired(question)) ??
    (yield* beforeKeptChanges(question)) ??
    (yield* stopped(question)) ??
    (yield* outOfUse(question)) ??
    (yield* unrecorded(question));
  return {
    ...found,
    answer: `${wasDueAt(question)}, but ${found.answer}.`,
  };
}

function* notYetFired(question: Question): Work<Finding | undefined> {
  const { record, at } = question;
  if (record.status !== "active" || at < (record.nextRunAt ?? Infinity)) return undefined;
  if (yield* hasLiveScheduler(question)) {
    const answer = "it has not been fired yet, though a scheduler is up";
    return { kind: "overdue", answer, mends: [suggestedCommand("doctor")] };
  }
  const gap = yield* findOutage({ ...question, at: question.context.now });
  return { kind: "no_scheduler", answer: "no scheduler is up", ...gap, mends: [START_SCHEDULER] };
}

/** Without its changes since then, how the schedule stood is not known. */
function* beforeKeptChanges(question: Question): Work<Finding | undefined> {
  const { earlier, later } = yield* readPast(question);
  const oldest = later.at(-1);
  if (earlier.length > 0 || !oldest || oldest.version === 1) return undefined;
  if (question.at <= question.record.createdAt) return undefined;
  const answer = `its changes before ${exactTimeIn(question, oldest.at)} are pruned, so how it stood then is not known`;
  return { kind: "pruned", answer, mends: [backfillCommand(question, { force: true })] };
}

/** Whether it was retired, invalid or paused at that instant. `answer` is part of a sentence. */
export function* stopped(question: Question): Work<Finding | undefined> {
  const { record, at, zone } = question;
  const { spec, earlier, later } = yield* readPast(question);
  const backfill = backfillCommand(question);
  const turns = ({ action }: PastChange) => action === "retired" || action === "restored";
  const [retirement, next] = [earlier.find(turns), later.findLast(turns)];
  // The retirement itself may have been pruned.
  if (next ? next.action === "restored" : record.status === "retired") {
    const when = retirement ? ` at ${exactTimeIn(question, retirement.at)}` : "";
    const answer = `it was retired${when}, as the code no longer declared it`;
    return record.status === "retired"
      ? {
          kind: "retired",
          answer: `${answer}; declare it again`,
          mends: [START_SCHEDULER, backfill],
        }
      : { kind: "retired", answer, mends: [backfill] };
  }
  const still = record.status === "invalid";
  const problem = still && later.length === 0 ? record.problem : specProblem(spec, zone);
  if (problem) {
    const mend = [scheduleCommand("changes", record), editCommand(record)];
    const answer = `it was invalid (${problem}), last changed${byWhom(question, earlier[0]) || " before that"}`;
    return { kind: "invalid", answer, mends: [...(still ? mend : []), backfill] };
  }
  const until = spec.pausedUntil === null ? at : Date.parse(spec.pausedUntil);
  if (!spec.enabled || until > at) {
    const pause =
      earlier.find(touching(spec.enabled ? "pausedUntil" : "enabled")) ??
      earlier.find(({ action }) => action === "created");
    const length = spec.enabled ? ` until ${exactTimeIn(question, until)}` : "";
    const answer = `it was paused${length}${byWhom(question, pause)}${pause?.note ? `: ${pause.note}` : ""}`;
    return { kind: "paused", answer, mends: [...resumeCommands(question), backfill] };
  }
  const [tenant] = yield* findTenantFacts({ id: [record.tenant] });
  if (tenant?.pausedAt == null || at < tenant.pausedAt) return undefined;
  if (!tenant.paused && at > (tenant.resumedAt ?? -Infinity)) return undefined;
  const by = tenant.pausedBy ? ` by ${tenant.pausedBy}` : "";
  return {
    kind: "tenant_paused",
    answer: `its tenant ${quote(tenant.id)} was paused${by} at ${exactTimeIn(question, tenant.pausedAt)}`,
    mends: [...(tenant.paused ? [suggestedCommand("tenant resume", tenant.id)] : []), backfill],
  };
}

/** A copy with no pause of its own is paused because its source is. */
function resumeCommands({ record, context }: Question): string[] {
  const resting = record.pausedUntil !== null && Date.parse(record.pausedUntil) > context.now;
  if (record.enabled && !resting) return [];
  const own = overridesOf(record).some((key) => key === "enabled" || key === "pausedUntil");
  const inherited = record.sourceId !== null && !own;
  return [
    inherited
      ? suggestedCommand("schedule resume", record.name)
      : scheduleCommand("resume", record),
  ];
}

function* outOfUse(question: Question): Work<Finding | undefined> {
  const { record, at } = question;
  const mends = [backfillCommand(question)];
  if (at <= record.createdAt) {
    const answer = `the schedule was only created at ${exactTimeIn(question, record.createdAt)}`;
    return { kind: "not_due", answer, mends };
  }
  const edit = (yield* readPast(question)).later.find(movesOccurrences);
  if (edit) {
    const answer = `only by its present timing, which was set${byWhom(question, edit)}`;
    return { kind: "edited", answer, mends: [scheduleCommand("changes", record), ...mends] };
  }
  const spent = record.maxRuns !== null && record.runCount >= record.maxRuns;
  if (!spent || at <= (record.lastOccurrence ?? -Infinity)) return undefined;
  const answer = `it had ended, having reached its maxRuns of ${record.maxRuns}`;
  return { kind: "ended", answer, mends: [scheduleCommand("reset", record)] };
}

function* unrecorded(question: Question): Work<Finding> {
  const { record, at } = question;
  const pruned = yield* prunedUpTo(record.tenant);
  if (pruned !== null && at <= pruned) {
    const answer = `history up to ${exactTimeIn(question, pruned)} is pruned, so whether it ran is not known`;
    return { kind: "pruned", answer, mends: [backfillCommand(question, { force: true })] };
  }
  const gap = yield* findOutage(question);
  const answer = "it has no run, and nothing that is stored says why";
  return { kind: "unknown", answer, ...gap, mends: [backfillCommand(question)] };
}
