import { invalid, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { type Run, type RunRecord, toRun, waitingUntil } from "../../core/model/run.js";
import { type Eta, etaSchema } from "../../core/model/run-input.js";
import { waitsFor } from "../../core/model/run-waiting.js";
import { addToOutbox } from "../../core/store/queries/outbox.js";
import { lockActiveRuns, type RunFacts, updateActiveRuns } from "../../core/store/queries/runs.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { checkMayStart } from "../schedules/authorize-edit.js";
import type { Context, Scope } from "../scope/scope.js";
import { endRuns } from "./end.js";
import { mustFindRun } from "./find.js";
import { readEta } from "./run-request.js";

/** What a fleet is told, so that it drops a run that it was handed. */
export type Revocation = Pick<RunRecord, "id" | "externalId" | "queue" | "priority" | "task">;

/** The run is cancelled at once. Its handler, on any node, hears of it through its `signal`. */
export function cancelRun(scope: Scope, id: string): Promise<Run> {
  return scope.write(function* (context) {
    const seen = yield* mustFindRun(context, id);
    const active = yield* lockActiveRuns({ ids: [seen.id] });
    yield* cancelLocked(context, active, cancelledBy(context));
    const run = yield* mustFindRun(context, id);
    // Nothing comes back from its fleet, so nobody knows whether it is too late. It is worth asking.
    if (run.state === "sent") yield* revoke(context, [run]);
    else if (run.state !== "cancelled") {
      throw new TidebeatError(
        "conflict",
        `run ${id} has ${run.state === "skipped" ? "been " : ""}${run.state} already, so it cannot be cancelled`,
      );
    }
    return toRun(run, context.settings);
  });
}

export function cancelledBy({ actor }: Context): string {
  return actor === null ? "cancelled" : `cancelled by ${actor}`;
}

export function* cancelLocked(
  context: Context,
  runs: readonly RunFacts[],
  reason: string,
): Work<void> {
  if (runs.length === 0) return;
  const verdicts = runs.map((run) => ({
    run,
    next: "cancelled" as const,
    reason,
    error: run.error,
  }));
  yield* endRuns(context, verdicts, "locked");
  yield* revoke(context, runs);
  if (runs.some(({ node }) => node !== null)) yield* notify("cancel");
}

/** Tells the fleets of those runs that they may have. */
export function* revoke({ now }: Context, runs: readonly RunFacts[]): Work<void> {
  for (const target of FLEET_NAMES) {
    const handed = runs.filter(
      (run) => run.target === target && (run.attempt > 0 || run.externalId !== null),
    );
    const messages = handed.map(
      ({ id, externalId, queue, priority, task }): Revocation => ({
        id,
        externalId,
        queue,
        priority,
        task,
      }),
    );
    yield* addToOutbox(`revoke:${target}`, messages, now);
  }
}

/**
 * Moves a waiting run to another time. An occurrence or a retry keeps its `scheduledFor`, and a run
 * with parents goes on waiting for them.
 */
export function rescheduleRun(scope: Scope, id: string, eta: Eta): Promise<Run> {
  return scope.write(function* (context) {
    const given = check(etaSchema, eta, "the time");
    const seen = yield* mustFindRun(context, id);
    yield* checkMayStart(context, [seen.task]);
    const tenant = (yield* readTenantRules([seen.tenant])).get(seen.tenant);
    const at = readEta(context, given, tenant);
    if (at === undefined) throw invalid("at", 'is required; give { at } or { delay: "10m" }');
    const [run] = yield* lockActiveRuns({ ids: [seen.id], state: ["scheduled", "pending"] });
    if (!run) {
      const { state } = yield* mustFindRun(context, id);
      throw new TidebeatError(
        "conflict",
        `run ${id} is ${state}, and only a waiting run can be rescheduled`,
      );
    }
    const isEta = run.origin === "enqueue" && run.attempt === 0;
    if (waitsFor(run) === "parents") {
      if (!isEta) {
        const message = `run ${id} is a retry that waits for other runs; move it once they have finished`;
        throw new TidebeatError("conflict", message);
      }
      yield* updateActiveRuns(["scheduledFor"], [{ id: run.id, scheduledFor: at }]);
      return toRun({ ...seen, ...run, scheduledFor: at }, context.settings);
    }
    const moved = {
      ...seen,
      ...run,
      ...waitingUntil(Math.max(at, context.now), run.expiresIn, context.now),
      scheduledFor: isEta ? at : run.scheduledFor,
      // It no longer waits for an earlier run of its schedule.
      reason: waitsFor(run) === "turn" ? null : run.reason,
    };
    if (run.expiresIn === null) moved.expiresAt = run.expiresAt;
    yield* updateActiveRuns(["state", "dueAt", "expiresAt", "scheduledFor", "reason"], [moved]);
    yield* notify("runs");
    return toRun(moved, context.settings);
  });
}
