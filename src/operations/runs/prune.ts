// Retention. Each sweep (sweeps.ts) reads its records oldest first, and holds each to its own
// tenant's rule. It works in steps of one transaction each, bounded in rows, in bytes and in time.
//
// `pruneRuns` sweeps everything from the start, and is what the daily cleanup does. `SteadyPruner`
// goes on from where it last was, and takes a step only once a full one is due. So at a high rate
// the work is spread over the day, and at a low rate it is left to the cleanup.
import { setImmediate as nextTurn } from "node:timers/promises";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { type Kept, keptFor } from "../../core/model/retention.js";
import type { Position, Stretch } from "../../core/store/queries/aged.js";
import { pruneRecords, readDistinctQuotas } from "../../core/store/queries/prune.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { cutOf } from "../../core/store/sql/batches.js";
import type { Work } from "../../core/store/sql/work.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";
import { readHorizons } from "../schedules/horizons.js";
import { requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { RUNS, SWEEPS, type Sweep } from "./sweeps.js";

const MOST_ROWS = 2_000;
const FEWEST_ROWS = 100;
/** After a step that took longer than this, the next is half as large. */
const STEP_MS = 50;
/** How long nodes and uptime are kept. */
const RECORD_DAYS = 90;
/** How long undelivered outbox messages are kept. */
const MESSAGE_DAYS = 3;

const START: Position = { since: MIN_INSTANT, id: "0" };

/** This tenant's latest occurrence whose run has been deleted. Up to then, its history is incomplete. */
export function* prunedUpTo(tenant: string): Work<Instant | null> {
  return (yield* readHorizons("runs", [tenant])).get(tenant) ?? null;
}

/** Deletes all that has outlived its retention, and gives how many runs that was. */
export async function pruneRuns(
  scope: Scope,
  { signal }: { signal?: AbortSignal } = {},
): Promise<number> {
  const { now, rules } = await scope.read(function* (context) {
    requireOperator(context, "prune the history");
    return { now: context.now, rules: yield* readAllRules(context) };
  });
  let runs = 0;
  for (const sweep of SWEEPS) {
    const until = now - Math.min(...lifetimesOf(sweep, rules));
    const walk = new Walk(sweep);
    for (let more = until > MIN_INSTANT; more; await nextTurn()) {
      signal?.throwIfAborted();
      more = await walk.step(scope, until);
    }
    if (sweep === RUNS) runs = walk.deleted;
  }
  await scope.inBatches({ done: false }, function* ({ now }) {
    const horizons = { records: now - RECORD_DAYS * DAY, messages: now - MESSAGE_DAYS * DAY };
    return { done: !(yield* pruneRecords(horizons, MOST_ROWS)) };
  });
  return runs;
}

export class SteadyPruner {
  /** A walk for each sweep and lifetime, so that no walk rereads the rows that are kept longer. */
  readonly #walks = new Map<string, Walk>();

  /** Takes one step wherever a full one is due, and gives whether it took any. */
  async step(scope: Scope): Promise<boolean> {
    const walks = this.#walks;
    const due = await scope.read(function* (context) {
      const rules = yield* readAllRules(context);
      const found: [Walk, Instant][] = [];
      for (const [place, sweep] of SWEEPS.entries()) {
        for (const lifetime of lifetimesOf(sweep, rules)) {
          const [key, until] = [`${place} ${lifetime}`, context.now - lifetime];
          const walk = walks.get(key) ?? new Walk(sweep);
          walks.set(key, walk);
          if (until > MIN_INSTANT && (yield* walk.hasFullStep(until))) found.push([walk, until]);
        }
      }
      return found;
    });
    for (const [walk, until] of due) {
      await walk.step(scope, until);
      await nextTurn();
    }
    return due.length > 0;
  }
}

/** One sweep's way through its records. */
class Walk {
  deleted = 0;
  readonly #sweep: Sweep;
  #after = START;
  #limit = MOST_ROWS;

  constructor(sweep: Sweep) {
    this.#sweep = sweep;
  }

  *hasFullStep(until: Instant): Work<boolean> {
    const stretch = { after: this.#after, until, limit: 1, skip: MOST_ROWS - 1 };
    return (yield* this.#sweep.read(stretch)).length > 0;
  }

  /** Gives whether more may be left. */
  async step(scope: Scope, until: Instant): Promise<boolean> {
    const stretch = { after: this.#after, until, limit: this.#limit };
    const step = await scope.write((context) => sweepStretch(context, this.#sweep, stretch));
    const limit = step.ms > STEP_MS ? Math.floor(this.#limit / 2) : Math.ceil(this.#limit * 1.25);
    this.#limit = Math.max(FEWEST_ROWS, Math.min(MOST_ROWS, limit));
    this.#after = step.reached;
    this.deleted += step.deleted;
    return step.more;
  }
}

function* sweepStretch(context: Context, sweep: Sweep, stretch: Stretch) {
  // Nodes take turns, and so each finds only what the others have left.
  yield* lock("retention");
  const began = performance.now();
  const { now, settings } = context;
  const rows = yield* sweep.read(stretch);
  const tenants = yield* readTenantRules(rows.map(({ tenant }) => tenant));
  const rules = new Map([...tenants].map(([id, tenant]) => [id, keptFor(settings, tenant)]));
  const ofApp = keptFor(settings, { id: PUBLIC_TENANT, quotas: "{}" });
  const outlived = rows.filter((row) => {
    const kept = rules.get(row.tenant) ?? ofApp;
    return (sweep.endOf?.(row, kept) ?? row.since + Math.min(...sweep.lifetimes(kept))) <= now;
  });
  const cut = sweep.sizes && outlived.length > 0 ? cutOf(yield* sweep.sizes(outlived)) : null;
  const going = outlived.slice(0, cut ?? undefined);
  const deleted = going.length > 0 ? yield* sweep.remove(context, going) : 0;
  const { since, id } = (cut === null ? rows : going).at(-1) ?? stretch.after;
  const more = cut !== null || rows.length === stretch.limit;
  return { deleted, reached: { since, id }, more, ms: performance.now() - began };
}

/** Every rule that some tenant has. */
function* readAllRules({ settings }: Context): Work<Kept[]> {
  const tenants = ["{}", ...(yield* readDistinctQuotas())].map((quotas) => ({ id: "", quotas }));
  const ofPublic = (yield* readTenantRules([PUBLIC_TENANT])).values();
  return [...tenants, ...ofPublic, { id: PUBLIC_TENANT, quotas: "{}" }].map((tenant) =>
    keptFor(settings, tenant),
  );
}

function lifetimesOf(sweep: Sweep, rules: readonly Kept[]): number[] {
  return [...new Set(rules.flatMap((kept) => sweep.lifetimes(kept)))];
}
