// A tenant's quotas on its runs: `maxWaitingRuns` and `maxInputBytes`.
//
// A caller who adds runs for a tenant with `maxWaitingRuns` holds that tenant's lock from the count
// until the commit, so two callers cannot both take the last place. Until some tenant has such
// a quota, nothing here reads the database.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { isBuiltInTask } from "../../core/model/built-in-tasks.js";
import type { RunRecord } from "../../core/model/run.js";
import { inputBytes, inputOverQuota, limitsRuns, type Quotas } from "../../core/model/tenant.js";
import { counted } from "../../core/model/text.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { countWaitingRuns, takeTurns } from "../../core/store/queries/waiting-count.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";

/** Numbers of runs, by tenant. */
export type WaitingCounts = ReadonlyMap<string, number>;

export interface RunAllowance extends Pick<Quotas, "maxWaitingRuns" | "maxInputBytes"> {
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
): Work<Map<string, RunAllowance>> {
  const allowances = new Map<string, RunAllowance>();
  if (!settings.mayLimitRuns || runs.length === 0) return allowances;
  const limits = new Map<string, number>();
  for (const tenant of (yield* readTenantRules(runs.map(({ tenant }) => tenant))).values()) {
    const quotas = settings.quotas(tenant);
    if (!limitsRuns(quotas)) continue;
    const { maxWaitingRuns, maxInputBytes } = quotas;
    allowances.set(tenant.id, { maxWaitingRuns, maxInputBytes, room: maxWaitingRuns ?? Infinity });
    if (maxWaitingRuns != null) limits.set(tenant.id, maxWaitingRuns);
  }
  if (limits.size === 0) return allowances;
  if (patient) yield* takeTurns([...limits.keys()]);
  for (const { tenant, count } of yield* countWaitingRuns(limits)) {
    const allowance = allowances.get(tenant) as RunAllowance;
    allowance.room = Math.max(0, allowance.room - count);
  }
  return allowances;
}

/** Takes a place for the run from its tenant's allowance, or gives the reason why it has none. */
export function admit(
  allowances: Map<string, RunAllowance>,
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
  return takePlaces(allowance, 1) === 1 ? undefined : noRoom(run.tenant, allowance);
}

/** Gives how many of the wanted places there were. */
export function takePlaces(allowance: RunAllowance, wanted: number): number {
  const taken = Math.max(0, Math.min(wanted, allowance.room));
  allowance.room -= taken;
  return taken;
}

/** Why an occurrence was skipped. */
export const NO_ROOM_REASON = 'its tenant had as many waiting runs as "maxWaitingRuns" allows';

/** More than the headers and properties of a Celery message take. */
const EMPTY_MESSAGE_BYTES = 4_096;

function noRoom(tenant: string, { maxWaitingRuns }: RunAllowance): TidebeatError {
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
