// Retention. History is read once, oldest first, and each run is held to its own tenant's rule.
import { setImmediate as nextTurn } from "node:timers/promises";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import type { Settings } from "../../core/model/settings.js";
import type { Retention } from "../../core/model/tenant.js";
import {
  type HistoryPosition,
  type Prunable,
  pruneRecords,
  readDistinctQuotas,
  readOldRuns,
} from "../../core/store/queries/prune.js";
import { deleteFinishedRuns, findRunFields } from "../../core/store/queries/runs.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";
import { raiseHorizons, readHorizons } from "../schedules/horizons.js";
import { requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

const BATCH = 2_000;
const DEFAULT_RETENTION = { finished: 7 * DAY, failed: 30 * DAY };
/** How long nodes, uptime and the changes of removed schedules are kept. */
const RECORD_DAYS = 90;
/** How long undelivered outbox messages are kept. */
const MESSAGE_DAYS = 3;

type Kept = typeof DEFAULT_RETENTION;

/** This tenant's latest occurrence whose run has been deleted. Up to then, its history is incomplete. */
export function* prunedUpTo(tenant: string): Work<Instant | null> {
  return (yield* readHorizons("runs", [tenant])).get(tenant) ?? null;
}

/** Deletes finished runs, and notes how far the holes in each tenant's history reach. */
export function* forgetRuns(runs: readonly Prunable[]): Work<void> {
  yield* deleteFinishedRuns(runs.map(({ id }) => id));
  const scheduled = runs.filter(({ scheduleId }) => scheduleId !== null);
  yield* raiseHorizons(
    "runs",
    scheduled.map(({ tenant, scheduledFor, skippedUntil }) => ({
      tenant,
      at: skippedUntil ?? scheduledFor,
    })),
  );
}

/** Deletes the finished runs that have outlived their retention, and gives how many. */
export async function pruneRuns(
  scope: Scope,
  { signal }: { signal?: AbortSignal } = {},
): Promise<number> {
  const until = await scope.read(function* (context) {
    requireOperator(context, "prune the history");
    const tenants = (yield* readDistinctQuotas()).map((quotas) => ({ id: "", quotas }));
    const rules = [...tenants, { id: PUBLIC_TENANT, quotas: "{}" }].map((tenant) =>
      keptFor(context.settings, tenant),
    );
    const shortest = rules.reduce(
      (least, kept) => Math.min(least, kept.finished, kept.failed),
      Infinity,
    );
    return Math.max(MIN_INSTANT, context.now - shortest + 1);
  });
  let deleted = 0;
  let position: HistoryPosition | undefined = { finishedAt: MIN_INSTANT, id: "0" };
  while (position) {
    signal?.throwIfAborted();
    const after: HistoryPosition = position;
    const batch = await scope.write((context) => pruneBatch(context, after, until));
    deleted += batch.deleted;
    position = batch.position;
    await nextTurn();
  }
  await scope.inBatches({ done: false }, function* ({ now }) {
    const horizons = { records: now - RECORD_DAYS * DAY, messages: now - MESSAGE_DAYS * DAY };
    return { done: !(yield* pruneRecords(horizons, BATCH)) };
  });
  return deleted;
}

function* pruneBatch({ now, settings }: Context, after: HistoryPosition, until: Instant) {
  const runs = yield* readOldRuns(after, until, BATCH);
  const tenants = yield* readTenantRules(runs.map(({ tenant }) => tenant));
  const rules = new Map([...tenants].map(([id, tenant]) => [id, keptFor(settings, tenant)]));
  const outlived = runs.filter(({ tenant, state, finishedAt }) => {
    const kept = rules.get(tenant) ?? DEFAULT_RETENTION;
    return (finishedAt as Instant) <= now - (state === "failed" ? kept.failed : kept.finished);
  });
  const old = yield* withoutKeptRetries(outlived);
  yield* forgetRuns(old);
  const last = runs.length === BATCH ? runs.at(-1) : undefined;
  const position: HistoryPosition | undefined = last && {
    finishedAt: last.finishedAt as Instant,
    id: last.id,
  };
  return { deleted: old.length, position };
}

/** A retry stays as long as its original, which would otherwise look as if it had had none. */
function* withoutKeptRetries(runs: Prunable[]): Work<Prunable[]> {
  const going = new Set(runs.map(({ id }) => id));
  const retries = runs.filter(({ retryOf }) => retryOf !== null);
  if (retries.length === 0) return runs;
  const ids = retries.map(({ retryOf }) => retryOf as string);
  const originals = yield* findRunFields<{ id: string }>({ id: "id" }, { ids, finished: true });
  const present = new Set(originals.map(({ id }) => id));
  for (const { id, retryOf } of retries) {
    if (present.has(retryOf as string) && !going.has(retryOf as string)) going.delete(id);
  }
  return runs.filter(({ id }) => going.has(id));
}

function keptFor(settings: Settings, tenant: { id: string; quotas: string }): Kept {
  return overlay(overlay(DEFAULT_RETENTION, settings.retention), settings.quotas(tenant).retention);
}

function overlay(base: Kept, retention: Retention | null | undefined): Kept {
  const given =
    typeof retention === "string" ? { finished: retention, failed: retention } : retention;
  const read = (text: string | null | undefined) => (text ? durationMs(text, "retention") : null);
  const finished = read(given?.finished) ?? base.finished;
  // Unless it is asked for, a failure is never dropped sooner than a success.
  return { finished, failed: read(given?.failed) ?? Math.max(base.failed, finished) };
}
