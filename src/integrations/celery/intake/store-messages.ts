// Turns the messages that Python sent to the intake queue into runs.

import { messageOf, quote } from "../../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { newRun, type RunRecord, waitingUntil } from "../../../core/model/run.js";
import { destinationOf } from "../../../core/model/serving.js";
import type { Settings } from "../../../core/model/settings.js";
import { storable } from "../../../core/model/text.js";
import { findTakenKeys } from "../../../core/store/queries/dispatch.js";
import { readTenantRules } from "../../../core/store/queries/tenants.js";
import { splitting } from "../../../core/store/sql/splitting.js";
import type { Work } from "../../../core/store/sql/work.js";
import { MAX_INSTANT, MIN_INSTANT } from "../../../core/timing/instant.js";
import type { Node } from "../../../engine/node/node.js";
import { emitRunEvents } from "../../../engine/node/run-events.js";
import { alertOnTaskFailures } from "../../../operations/alerts/task-failures.js";
import { storeRuns } from "../../../operations/runs/enqueue.js";
import { admit, readAllowances } from "../../../operations/runs/quotas.js";
import type { Context } from "../../../operations/scope/scope.js";
import type { IntakeMessage } from "../message.js";
import { resumeRuns } from "./own-retries.js";
import { type TaskFacts, UNNAMED_TASK } from "./read-task.js";
import { asUnreadable, type IntakeReading, readIntakeMessage } from "./reading.js";

/** Every message is stored. One that cannot be forwarded fails at once, and is kept whole. */
export async function storeIntakeMessages(
  node: Node,
  messages: readonly IntakeMessage[],
): Promise<void> {
  const { results, locked, failed } = await node.scope.write((context) =>
    splitting(messages.map(readIntakeMessage), (some) => store(context, some, true)),
  );
  const rest = [
    ...locked,
    ...failed.map(({ item, error }) =>
      asUnreadable(item, `it could not be stored: ${messageOf(error)}`),
    ),
  ];
  // A broker takes one acknowledgement for the batch, so no message can wait for its tenant's lock.
  if (rest.length > 0)
    results.push(await node.scope.write((context) => store(context, rest, false)));
  const resumed = results.flatMap((part) => part.resumed);
  const runs = results.flatMap((part) => part.runs);
  await emitRunEvents(node, resumed);
  for (const { id, task, error, attempt } of runs) {
    if (error === null || attempt > 0) continue;
    const fields = { run: id, task, error: JSON.parse(error).message };
    node.logger.error(fields, "a message in the intake queue cannot be forwarded");
  }
}

function* store(context: Context, readings: readonly IntakeReading[], locksTenants: boolean) {
  const resumed = yield* resumeRuns(context, readings);
  const used = new Set(resumed.map(({ reading }) => reading));
  const rest = readings.filter((reading) => !used.has(reading));
  return { resumed, runs: yield* addIntakeRuns(context, rest, locksTenants) };
}

function* addIntakeRuns(
  context: Context,
  readings: readonly IntakeReading[],
  locksTenants: boolean,
): Work<RunRecord[]> {
  const schemas = readings.flatMap(({ facts }) => storable(facts?.schema ?? "") || []);
  const tenants = yield* readTenantRules(schemas, locksTenants);
  const taken = yield* findTakenKeys(readings.map(({ key }) => key));
  const records = readings.flatMap((reading) => {
    const wasSeen = taken.has(reading.key);
    if (wasSeen && reading.mayBeRepeat) return [];
    taken.add(reading.key);
    const schema = reading.facts?.schema ?? PUBLIC_TENANT;
    const run = draft(context, reading, tenants.has(schema) ? schema : PUBLIC_TENANT);
    // A first delivery that equals an earlier message was sent twice, and Celery would run both.
    return [{ ...run, key: wasSeen ? null : reading.key }];
  });
  const allowances = yield* readAllowances(context, records, { patient: false });
  const runs = yield* storeRuns(
    records.map((run) => refusedIf(admit(allowances, run), run, context)),
  );
  const failures = runs
    .filter(({ state }) => state === "failed")
    .map((run) => ({ run, next: run.state, error: run.error }));
  // The messages are stored even if an alert cannot be.
  yield* splitting(failures, (some) => alertOnTaskFailures(context, some));
  return runs;
}

/** The sender cannot be told, so a run past a quota fails at once, and can be retried later. */
function refusedIf(refusal: Error | undefined, run: RunRecord, { now }: Context): RunRecord {
  if (!refusal) return run;
  const error = JSON.stringify({ name: "QuotaExceeded", message: refusal.message });
  return { ...run, state: "failed", reason: "its tenant is over a quota", error, finishedAt: now };
}

function draft({ now, settings }: Context, reading: IntakeReading, tenant: string): RunRecord {
  const { facts, envelope } = reading;
  const task = facts?.task ?? UNNAMED_TASK;
  const scheduledFor = inRange(facts?.eta ?? now);
  const run = newRun({
    // Kombu writes a priority of 0 where the sender gave none.
    ...settings.routing(task, { queue: facts?.queue, priority: facts?.priority || null }),
    ...waitingUntil(Math.max(scheduledFor, now), settings.expiresIn(task), now),
    ...(facts?.expiresAt != null && { expiresIn: null, expiresAt: inRange(facts.expiresAt) }),
    tenant,
    task,
    envelope,
    scheduledFor,
    createdAt: now,
    input: facts?.input ?? "{}",
    args: facts?.args ?? "[]",
    origin: "intake",
    target: "celery",
    externalId: facts?.id ?? null,
  });
  const problem = facts ? misrouting(facts, settings) : reading.problem;
  if (problem === undefined) return run;
  const error = JSON.stringify({ name: "BadMessage", message: storable(problem) });
  return { ...run, state: "failed", reason: "it cannot be forwarded", error, finishedAt: now };
}

/** A message whose body we cannot decode can go only to Celery. Gives the problem, if any. */
function misrouting({ task, input }: TaskFacts, settings: Settings): string | undefined {
  const to = destinationOf(task, settings, ["celery"]);
  if (input !== undefined || to === "celery") return undefined;
  return `${quote(task)} goes to ${to}, which needs its arguments as JSON`;
}

const inRange = (instant: number) => Math.min(MAX_INSTANT, Math.max(MIN_INSTANT, instant));
