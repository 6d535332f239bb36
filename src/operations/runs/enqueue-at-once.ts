// Enqueues one run with no transaction. It trusts the settings as last read, and has the one
// statement that writes check them.
import { type Run, type RunRecord, toEnqueuedRun } from "../../core/model/run.js";
import type { Settings } from "../../core/model/settings.js";
import { limitsRuns } from "../../core/model/tenant.js";
import { laneHash } from "../../core/store/queries/lanes.js";
import { insertDraft, type RunDraft, upsertDraft } from "../../core/store/queries/run-drafts.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { currentDialect } from "../../core/store/sql/dialect.js";
import { notify, notifyOfLane, type Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, MAX_INSTANT, parseInstant } from "../../core/timing/instant.js";
import { isTaskAllowed, unknownTenant } from "../scope/confinement.js";
import type { KnownSettings, Viewpoint } from "../scope/scope.js";
import { type Enqueuer, type RunRequest, toDraft, withTimes } from "./run-request.js";

/** A longer wait could end after the year 9999, and checking that needs the time. */
const LONGEST_UNCHECKED_MS = 36_500 * DAY;

/** Whether a default quota, or a very late expiry, needs checks that one statement cannot make. */
export function needsChecks(settings: Settings, draft: RunDraft): boolean {
  const limited = limitsRuns(settings.quotas({ id: draft.tenant, quotas: "{}" }));
  return limited || (draft.expiresIn ?? 0) > LONGEST_UNCHECKED_MS;
}

/** Gives undefined, having written nothing, if the run has to take the usual way. */
export function* enqueueAtOnce(
  viewpoint: Viewpoint,
  { settings, revision }: KnownSettings,
  request: RunRequest,
  enqueuer: Enqueuer,
): Work<Run | undefined> {
  const known = { ...viewpoint, settings };
  const draft = toDraft(settings, request, enqueuer);
  if (draft.key !== null && (yield* currentDialect()).name !== "postgres") return undefined;
  if (needsChecks(settings, draft)) return undefined;
  let zone = settings.timezone;
  // Text may need the tenant's zone, and a confined caller is held to the tenant's tasks.
  if (typeof request.at === "string" || viewpoint.tenant !== null) {
    const tenant = (yield* readTenantRules([draft.tenant])).get(draft.tenant);
    if (!tenant) throw unknownTenant(draft.tenant);
    // The settings may be out of date, so it is the usual way that refuses a task.
    if (viewpoint.tenant !== null && !isTaskAllowed(known, tenant, draft.task)) return undefined;
    zone = tenant.timezone ?? zone;
  }
  const at = request.at == null ? undefined : parseInstant(request.at, zone, "at");
  const delay = request.delay == null ? 0 : durationMs(request.delay, "delay");
  const span = delay + (draft.expiresIn ?? 0);
  if (span > LONGEST_UNCHECKED_MS || (at ?? 0) + span > MAX_INSTANT) return undefined;
  const terms = { at, delay, revision, quotas: settings.mayLimitRuns };
  const asWritten = (written: Pick<RunRecord, "id" | "createdAt">, now: Instant, created = true) =>
    toEnqueuedRun(
      Object.assign(withTimes(draft, at ?? now + delay, now), written),
      settings,
      created,
    );

  if (draft.key === null) {
    yield* at === undefined && delay === 0 ? notifyOfLane(laneHash(draft)) : notify("runs");
    const written = yield* insertDraft(draft, terms);
    return written && asWritten(written, written.createdAt);
  }
  const ifExists = request.ifExists ?? "keep";
  let answer = yield* upsertDraft(draft, terms, ifExists);
  // The loser of a race for the key sees the winner's run at its second try.
  if (answer === "again") answer = yield* upsertDraft(draft, terms, ifExists);
  if (answer === undefined || answer === "again") return undefined;
  // A claim may have passed over a run that was joined, while it was locked.
  if ("written" in answer || ifExists === "join") yield* notify("runs");
  if ("existing" in answer) return toEnqueuedRun(answer.existing, settings, false);
  return asWritten(answer.written, answer.now, answer.created);
}
