// Stores the plain enqueues that overlap in one process with one statement (`scope/gatherer.ts`).
// Each call is still answered by itself: one that the statement does not store goes again, alone.
import { type Run, toEnqueuedRun } from "../../core/model/run.js";
import { insertDrafts, type RunDraft } from "../../core/store/queries/run-drafts.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import { isFaultOfRow } from "../../core/store/sql/faults.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { isTaskAllowed } from "../scope/confinement.js";
import { gathererOf } from "../scope/gatherer.js";
import type { KnownSettings, Scope } from "../scope/scope.js";
import { noteWrite } from "../scope/writes-under-way.js";
import { needsChecks } from "./enqueue-at-once.js";
import { type Enqueuer, type RunRequest, toDraft, withTimes } from "./run-request.js";

interface Call {
  scope: Scope;
  known: KnownSettings;
  draft: RunDraft;
}

/** For a run that is due at once, and has no key and no parents. */
export async function enqueueTogether(
  scope: Scope,
  known: KnownSettings,
  request: RunRequest,
  enqueuer: Enqueuer,
  alone: () => Promise<Run>,
): Promise<Run> {
  const { executor } = scope;
  const draft = toDraft(known.settings, request, enqueuer);
  if (needsChecks(known.settings, draft)) return alone();
  const call = { item: { scope, known, draft }, length: lengthOf(draft) };
  return noteWrite(
    executor,
    gathererOf(executor).gather(call, writeAll, (run) => run ?? alone()),
  );
}

async function writeAll(calls: Call[]): Promise<(Run | undefined)[]> {
  try {
    return await (calls[0] as Call).scope.executor.writeOnce(() => storeAll(calls));
  } catch (error) {
    // After any other fault the runs may have been stored, so they must not go again.
    if (isFaultOfRow(error)) return [];
    throw error;
  }
}

function* storeAll(calls: readonly Call[]): Work<(Run | undefined)[]> {
  const { revision, settings } = (calls[0] as Call).known;
  const confined = calls.filter(({ scope }) => scope.viewpoint.tenant !== null);
  const tenants =
    confined.length > 0 ? yield* readTenantRules(confined.map(({ draft }) => draft.tenant)) : null;
  const fitting = calls.filter(({ scope: { viewpoint }, known, draft }) => {
    if (known.revision !== revision) return false;
    if (viewpoint.tenant === null) return true;
    const tenant = tenants?.get(draft.tenant);
    return tenant && isTaskAllowed({ ...viewpoint, settings }, tenant, draft.task);
  });
  const drafts = fitting.map(({ draft }) => draft);
  const written = yield* insertDrafts(drafts, { revision, quotas: settings.mayLimitRuns });
  if (written.length > 0) yield* notify("runs");
  const runs = new Map(
    written.map(({ id, createdAt }, place) => {
      const record = withTimes(drafts[place] as RunDraft, createdAt, createdAt);
      return [fitting[place], toEnqueuedRun(Object.assign(record, { id }), settings, true)];
    }),
  );
  return calls.map((call) => runs.get(call));
}
