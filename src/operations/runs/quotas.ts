// A tenant's quotas on its runs: `maxWaitingRuns` and `maxInputBytes`.
//
// Whoever adds runs for a tenant with `maxWaitingRuns` holds that tenant's lock from the count until
// the commit, so two callers cannot both take the last place. Until some tenant has such a quota,
// nothing here reads the database.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { isBuiltInTask } from "../../core/model/built-in-tasks.js";
import type { RunRecord } from "../../core/model/run.js";
import { inputBytes, inputOverQuota, limitsRuns, type Quotas } from "../../core/model/tenant.js";
import { counted } from "../../core/model/text.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { countWaitingRuns } from "../../core/store/queries/waiting-count.js";
import { currentDialect } from "../../core/store/sql/dialect.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";

/** Numbers of runs, by tenant. */
export type WaitingCounts = ReadonlyMap<string, number>;

interface Allowance extends Pick<Quotas, "maxWaitingRuns" | "maxInputBytes"> {
  /** How many more of its runs may wait. */
  room: number;
}

/**
 * What each of these tenants may still add, for those that have a quota on their runs. The engine
 * passes `patient: false`: it counts what is committed rather than wait for a caller's transaction.
 */
export function* readAllowances(
  { settings }: Pick<Context, "settings">,
  runs: readonly { tenant: string }[],
  { patient }: { patient: boolean },
): Work<Map<string, Allowance>> {
  const allowances = new Map<string, Allowance>();
  if (!settings.mayLimitRuns || runs.length === 0) return allowances;
  const dialect = yield* currentDialect();
  const tenants = yield* readTenantRules(runs.map(({ tenant }) => tenant));
  // In one order, so that two callers cannot deadlock.
  for (const tenant of [...tenants.values()].sort((a, b) => (a.id < b.id ? -1 : 1))) {
    const quotas = settings.quotas(tenant);
    if (!limitsRuns(quotas)) continue;
    const { maxWaitingRuns, maxInputBytes } = quotas;
    let room = Infinity;
    if (maxWaitingRuns != null) {
      const name = `waiting runs of ${tenant.id}`;
      yield* patient ? dialect.lock(name) : dialect.tryLock(name);
      room = Math.max(0, maxWaitingRuns - (yield* countWaitingRuns(tenant.id, maxWaitingRuns)));
    }
    allowances.set(tenant.id, { maxWaitingRuns, maxInputBytes, room });
  }
  return allowances;
}

/** Takes a place for the run from its tenant's allowance, or gives the reason why it has none. */
export function admit(
  allowances: Map<string, Allowance>,
  run: RunRecord,
): TidebeatError | undefined {
  const allowance = allowances.get(run.tenant);
  if (!allowance || run.finishedAt !== null || isBuiltInTask(run.task)) return undefined;
  // The input of a schedule was checked when it was saved, and a copy's is the operator's own.
  if (allowance.maxInputBytes != null && run.origin !== "trigger" && run.origin !== "backfill") {
    // A message whose body cannot be decoded is all that is known of its arguments.
    const bytes =
      inputBytes(run) || Math.max(0, Buffer.byteLength(run.envelope ?? "") - EMPTY_MESSAGE_BYTES);
    if (bytes > allowance.maxInputBytes)
      return inputOverQuota(run.tenant, bytes, allowance.maxInputBytes);
  }
  if (allowance.room < 1) return noRoom(run.tenant, allowance);
  allowance.room--;
  return undefined;
}

/** More than the headers and properties of a Celery message take. */
const EMPTY_MESSAGE_BYTES = 4_096;

function noRoom(tenant: string, { maxWaitingRuns }: Allowance): TidebeatError {
  return new TidebeatError(
    "quota_exceeded",
    `tenant: ${quote(tenant)} may have ${counted(maxWaitingRuns ?? 0, "waiting run")}, and this would make more; ` +
      'wait until some have started, cancel some, or raise its "maxWaitingRuns" quota',
    { field: "tenant" },
  );
}

/**
 * Throws if these runs, on top of the `planned` ones that are not stored yet, pass a quota. Gives
 * what is then planned. `about` names the run in the error.
 */
export function* checkRunQuotas(
  context: Context,
  runs: readonly RunRecord[],
  planned: WaitingCounts = new Map(),
  about: (error: TidebeatError, run: RunRecord) => unknown = (error) => error,
): Work<WaitingCounts> {
  const allowances = yield* readAllowances(context, runs, { patient: true });
  if (allowances.size === 0) return planned;
  for (const [tenant, allowance] of allowances) allowance.room -= planned.get(tenant) ?? 0;
  const total = new Map(planned);
  for (const run of runs) {
    const refusal = admit(allowances, run);
    if (refusal) throw about(refusal, run);
    total.set(run.tenant, (total.get(run.tenant) ?? 0) + 1);
  }
  return total;
}

/** For an operation that will add its runs in several transactions, before it adds any. */
export function* checkRoomFor(context: Context, tenant: string, count: number): Work<void> {
  const allowance = (yield* readAllowances(context, [{ tenant }], { patient: false })).get(tenant);
  if (allowance && allowance.room < count) throw noRoom(tenant, allowance);
}
