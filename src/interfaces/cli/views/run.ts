import type { Attempt } from "../../../core/model/attempt.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { LIMITS } from "../../../core/model/limits.js";
import type { RunError } from "../../../core/model/outcome-json.js";
import type { Run } from "../../../core/model/run.js";
import { displayName } from "../../../core/model/schedule.js";
import { clip, counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import type { RunRelations } from "../../../operations/runs/relatives.js";
import { type Line, styled } from "../output.js";
import type { Listing } from "./listing.js";
import { details, indent } from "./table.js";
import { jsonOf, stateOf, timeIn, when } from "./words.js";

function took({ startedAt, finishedAt }: Run | Attempt): string {
  return startedAt && finishedAt ? formatDuration(+finishedAt - +startedAt) : "";
}

/** The run's schedule or, if it has none, its origin. */
function sourceOf({ schedule, tenant, origin, retryOf }: Run): string {
  const way = retryOf === null ? origin : `retry of ${retryOf}`;
  if (schedule === null) return tenant === PUBLIC_TENANT ? `(${way})` : `${tenant}: (${way})`;
  return displayName({ tenant, name: schedule }) + (origin === "schedule" ? "" : ` (${way})`);
}

export const runListing = (now: number): Listing<Run> => ({
  noun: "run",
  columns: {
    id: ({ id }) => id,
    task: ({ task }) => task,
    schedule: sourceOf,
    state: ({ state }) => stateOf(state),
    "scheduled for": ({ scheduledFor }) => when(scheduledFor, now),
    took,
    outcome: (run) => clip(run.error?.message ?? run.reason ?? jsonOf(run, "result"), 80),
  },
});

/** "Enqueued run 12 of reports.send, due now." */
export function runMade(done: string, run: Run, now: number): Line[] {
  const waiting = run.dueAt ? `due ${when(run.dueAt, now)}` : run.reason;
  const due = run.state === "scheduled" ? waiting : run.state;
  return [`${done} run ${run.id} of ${run.task}: ${due}.`];
}

/** "2 succeeded, 1 failed" */
const countsOf = (counts: RunRelations["parents"] = {}) =>
  Object.entries(counts)
    .map(([state, count]) => `${count} ${state}`)
    .join(", ");

export function runDetails(
  run: Run,
  attempts: readonly Attempt[],
  now: number,
  { relations, cause }: { relations?: RunRelations; cause?: string | undefined } = {},
): Line[] {
  const { skipped, error } = run;
  const occurrences = skipped?.count
    ? counted(skipped.count, "occurrence")
    : `over ${counted(LIMITS.countedOccurrences, "occurrence")}`;
  const fields = details({
    id: run.id,
    task: run.task,
    state: stateOf(run.state),
    reason: cause ?? run.reason,
    skipped: skipped && `${occurrences}, ${timeIn(skipped.from)} to ${timeIn(skipped.to)}`,
    tenant: run.tenant,
    schedule: run.schedule,
    origin: run.origin,
    "retry of": run.retryOf,
    "retried as": relations?.retry && `${relations.retry.id} (${relations.retry.state})`,
    "enqueued by": run.enqueuedBy,
    parents: countsOf(relations?.parents),
    "if one fails": run.ifFailed,
    children: countsOf(relations?.children),
    key: run.key,
    input: jsonOf(run, "input"),
    args: jsonOf(run, "args"),
    result: jsonOf(run, "result"),
    error: error && `${error.name}: ${error.message}`,
    queue: run.queue,
    priority: run.priority,
    exchange: run.exchange,
    "routing key": run.routingKey,
    headers: jsonOf(run, "headers"),
    "sent to": run.target && `${run.target}, as ${run.externalId}`,
    "scheduled for": when(run.scheduledFor, now),
    due: run.state === "scheduled" ? when(run.dueAt, now) : null,
    expires: run.finishedAt ? null : when(run.expiresAt, now),
    created: when(run.createdAt, now),
    sent: when(run.sentAt, now),
    started: when(run.startedAt, now),
    finished: when(run.finishedAt, now),
  });
  return [...fields, ...attempts.flatMap(attemptLines)];
}

function attemptLines(attempt: Attempt): Line[] {
  const { node, startedAt, progress, logs, error } = attempt;
  const facts = [startedAt && `started ${timeIn(startedAt)}`, took(attempt), node && `on ${node}`];
  return [
    "",
    [
      styled("bold", `Attempt ${attempt.attempt}: `),
      stateOf(attempt.outcome),
      ...facts.flatMap((fact) => (fact ? `, ${fact}` : [])),
    ],
    ...indent([
      ...logs.map(({ at, level, message }) => `${timeIn(at)} ${level.padEnd(5)} ${message}`),
      ...(progress == null ? [] : [`progress: ${JSON.stringify(progress)}`]),
      ...(error ? errorLines(error) : []),
    ]),
  ];
}

function errorLines({ name, message, stack, cause }: RunError): Line[] {
  const heading = stack?.includes(message) ? [] : [`${name}: ${message}`];
  const lines = [...heading, ...(stack?.trimEnd().split("\n") ?? [])];
  return cause ? [...lines, "Caused by:", ...errorLines(cause)] : lines;
}
