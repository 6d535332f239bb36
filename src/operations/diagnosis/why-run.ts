// Explains an occurrence that has a run.
import type { RunRecord } from "../../core/model/run.js";
import { clip } from "../../core/model/text.js";
import type { RunFacts } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { formatDuration } from "../../core/timing/duration.js";
import { NO_ROOM_REASON } from "../runs/quotas.js";
import type { Context } from "../scope/scope.js";
import { backfillCommand, type Finding, type Question, wasDueAt } from "./explanation.js";
import { findOutage } from "./outage.js";
import { suggestedCommand } from "./suggested-commands.js";
import { findWaitReasons, type WaitReason } from "./wait-reason.js";

const KNOWN_AS = { backfill: ", a backfill,", retry: ", a retry," } as Record<string, string>;

export function* explainRun(question: Question, run: RunRecord): Work<Finding> {
  const { id, state, startedAt, sentAt, reason } = run;
  const it = `run ${id}${KNOWN_AS[run.origin] ?? ""}`;
  const began = startedAt ?? sentAt;
  const attempt = run.attempt > 1 ? `attempt ${run.attempt} of ` : "";
  const late = formatDuration(Math.max(0, (began ?? 0) - question.at));
  const start = `${attempt}${it} ${startedAt === null ? "was sent" : "started"} ${late} late`;
  const due = wasDueAt(question);
  if (run.finishedAt === null) {
    const [reason] = (yield* findWaitReasons(question.context, [run])) as [WaitReason];
    const { kind, cause } = reason;
    const mends = mendsFor(question.context, run, reason);
    if (kind === "running") return { kind, run, answer: `${due}; ${start}, and is ${cause}.` };
    const paused = kind === "tenant_paused" || kind === "queue_paused" || kind === "task_paused";
    const answer = `${due}, and ${it} is waiting: ${cause}.`;
    return { kind: paused ? kind : "waiting", run, answer, mends };
  }
  if (state === "succeeded" || state === "sent") {
    const end = state === "sent" ? "nothing reports its outcome" : "succeeded";
    return { kind: "ran", run, answer: `${due}; ${start}, and ${end}.` };
  }
  const error = run.error === null ? undefined : JSON.parse(run.error)?.message;
  const why = (state === "failed" ? error : undefined) ?? reason;
  const verb = state === "cancelled" ? "was cancelled" : state;
  const story = began === null ? `${it} ${verb} before it started` : `${start}, and ${verb}`;
  return {
    kind: state as "failed" | "expired" | "cancelled",
    run,
    answer: `${due}; ${story}${why ? `: ${clip(String(why), 300)}` : ""}.`,
    mends: [suggestedCommand("run retry", id)],
  };
}

export function* explainSkip(question: Question, run: RunRecord): Work<Finding> {
  const mends = [
    backfillCommand(question, { from: run.scheduledFor, to: run.skippedUntil as number }),
  ];
  const due = wasDueAt(question);
  const skipped = `was skipped (run ${run.id}): ${run.reason}`;
  const gap = yield* findOutage(question);
  const byRule = ["overlap", NO_ROOM_REASON].some((cause) => run.reason?.startsWith(cause));
  return gap?.outage?.to && !byRule
    ? { ...gap, run, mends, answer: `${due}, but ${gap.answer}, so it ${skipped}.` }
    : { kind: "skipped", run, mends, answer: `${due}, and ${skipped}.` };
}

const retryFailedParents = ({ id }: RunFacts) =>
  suggestedCommand("run retry", undefined, {
    "parent-of": id,
    state: "failed",
    "no-retried": true,
  });

/** The commands that release a waiting run, or show what it is waiting for. */
export function mendsFor(
  { settings }: Context,
  run: RunFacts,
  { kind, parent }: WaitReason,
): string[] {
  const queue = kind === "no_worker_for_queue" ? run.queue : undefined;
  switch (kind) {
    case "tenant_paused":
      return [suggestedCommand("tenant resume", run.tenant)];
    case "task_paused":
      return [suggestedCommand("task resume", run.task)];
    case "queue_paused":
      return [suggestedCommand("queue resume", run.queue)];
    case "no_worker":
    case "no_worker_for_queue":
    case "node_died":
    case "suspect":
    case "backlog":
      return [suggestedCommand("start", undefined, { only: "worker", queue })];
    case "no_dispatcher":
      return [suggestedCommand("start")];
    case "limit": {
      const kind = (["task", "queue"] as const).find((one) => {
        const { concurrency, rateLimit } = settings.limit(one, run[one]);
        return concurrency || rateLimit;
      });
      return [
        kind ? suggestedCommand(`${kind} list`) : suggestedCommand("tenant show", run.tenant),
      ];
    }
    case "overlap":
      return [suggestedCommand("run list", undefined, { schedule: run.schedule ?? undefined })];
    case "parents":
      return [suggestedCommand("run parents", run.id)];
    case "parent_failed":
      return [
        suggestedCommand("run retry", parent),
        ...((run.parentsLeft ?? 0) > 1 ? [retryFailedParents(run)] : []),
        suggestedCommand("run cancel", run.id),
      ];
    case "send_uncertain":
    case "no_answer":
      return [suggestedCommand("run cancel", run.id), suggestedCommand("run retry", run.id)];
    case "broker":
      return [suggestedCommand("run show", run.id)];
    default:
      return [];
  }
}
