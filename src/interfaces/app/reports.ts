// What an operation did, in words. The CLI and the admin both make their messages here, from the
// operation's answer, so that neither claims a change that did not happen.
import type { BulkResult } from "../../core/model/bulk.js";
import { jsonTextOf } from "../../core/model/json.js";
import type { Run } from "../../core/model/run.js";
import { type Schedule, TENANT_IS_PAUSED } from "../../core/model/schedule.js";
import type { Tenant } from "../../core/model/tenant.js";
import { counted } from "../../core/model/text.js";
import type { BackfillResult } from "../../operations/runs/backfill.js";

export interface ActionReport {
  /** All that was asked for happened. */
  complete: boolean;
  text: string;
}

export const fullyDone = (text: string): ActionReport => ({ complete: true, text });
export const fallsShort = (text: string): ActionReport => ({ complete: false, text });

/** The report, with whichever of these reservations apply. */
export function withCaveats(
  report: ActionReport,
  ...caveats: (string | false | undefined)[]
): ActionReport {
  const given = caveats.filter(Boolean);
  return given.length === 0 ? report : fallsShort([report.text, ...given].join(" "));
}

/** Whether a resume has anything to lift: a copy's pause may be its source's, or its tenant's. */
export function hasOwnPause(schedule: Schedule, now: number): boolean {
  const { sourceId, overrides, enabled, pausedUntil } = schedule;
  const own = (key: "enabled" | "pausedUntil") => sourceId === null || overrides.includes(key);
  return (!enabled && own("enabled")) || (Number(pausedUntil) > now && own("pausedUntil"));
}

/** Why a schedule with no pause of its own does not fire, and who can change that. */
export function whatHoldsBack({ status, problem, enabled }: Schedule): string | undefined {
  if (status === "active") return problem ?? undefined;
  if (status === "invalid") return `it is invalid (${problem})`;
  if (status === "ended") return "it has ended";
  if (status === "retired") return "it is retired, until its code declares it again";
  return enabled && problem === TENANT_IS_PAUSED
    ? `${TENANT_IS_PAUSED}, and only an admin can resume that`
    : "its source is paused, and only the operator can resume that";
}

const UNCHANGED = {
  Paused: "was paused already",
  Resumed: "was not paused",
  Saved: "had these fields already",
  Edited: "had these fields already",
  Reverted: "had those fields already",
  Reset: "had nothing to reset",
};

export type ScheduleVerb = keyof typeof UNCHANGED;

export function scheduleReport(
  verb: ScheduleVerb,
  before: Schedule,
  after: Schedule,
): ActionReport {
  const name = `"${after.displayName}"`;
  const changed =
    after.version !== before.version || `${after.overrides}` !== `${before.overrides}`;
  const obstacle = verb === "Resumed" && whatHoldsBack(after);
  if (obstacle) {
    return fallsShort(
      changed
        ? `Lifted the pause of ${name}, but it does not fire: ${obstacle}.`
        : `Nothing changed: ${name} does not fire, as ${obstacle}.`,
    );
  }
  if (!changed) return fallsShort(`Nothing changed: ${name} ${UNCHANGED[verb]}.`);
  return fullyDone(`${verb} ${name}.`);
}

/** For a revert or a reset, which lifts a pause unless it is given `option`. */
export function liftedPause(before: Schedule | null, after: Schedule, option: string): string[] {
  if (before?.status !== "paused") return [];
  const shortened = Number(after.pausedUntil) < Number(before.pausedUntil);
  const lifted = (after.enabled && !before.enabled) || (shortened && after.status !== "paused");
  return lifted ? [`This lifted its pause; ${option} would have kept it.`] : [];
}

/** What the count of a bulk pause or resume leaves unsaid. */
export function bulkScheduleCaveats(verb: string, { count, sample }: BulkResult<Schedule>) {
  const held = verb === "Resumed" ? sample.filter(whatHoldsBack) : [];
  const [first] = held;
  if (!first) return [];
  const how = `${count > sample.length ? "At least " : ""}${held.length} of them`;
  return [`${how} will not fire, such as "${first.displayName}": ${whatHoldsBack(first)}.`];
}

export function enqueueReport(run: Run): ActionReport {
  return run.created
    ? fullyDone(`Enqueued run ${run.id}.`)
    : fallsShort(`Nothing was enqueued: run ${run.id} has this key already.`);
}

export function cancelReport({ id, task, state, target }: Run): ActionReport {
  return state === "sent"
    ? fallsShort(`Asked ${target} to drop run ${id}; no word of it will come back.`)
    : fullyDone(`Cancelled run ${id} of ${task}.`);
}

/** Why a bulk action on runs may have found nothing to do. */
export const ONLY_FOR = {
  Retried: "Only finished runs can be retried.",
  Cancelled: "Only unfinished runs can be cancelled.",
  Removed: "Only finished runs can be removed.",
};

/** `chosen` is how many runs were named, where that is known. */
export function bulkRunReport(
  verb: keyof typeof ONLY_FOR,
  count: number,
  chosen = count,
): ActionReport {
  if (count > 0 && count >= chosen) return fullyDone(`${verb} ${counted(count, "run")}.`);
  const lead =
    count === 0
      ? `No run was ${verb.toLowerCase()}.`
      : `${verb} ${count} of ${counted(chosen, "run")}.`;
  return fallsShort(`${lead} ${ONLY_FOR[verb]}`);
}

/** What became of the occurrences in a range that got no new run. */
export function backfillNotes({ count, alreadyRan, leftToScheduler }: BackfillResult): string[] {
  if (count + alreadyRan + leftToScheduler === 0) return ["It has no occurrence in this range."];
  return [
    ...(alreadyRan > 0 ? [`${counted(alreadyRan, "occurrence")} had a run already.`] : []),
    ...(leftToScheduler > 0
      ? [`The scheduler has yet to reach ${counted(leftToScheduler, "occurrence")} in the range.`]
      : []),
  ];
}

/** For a tenant, a queue or a task, which had or had not been paused before. */
export function pauseReport(what: string, was: boolean, is: boolean): ActionReport {
  if (was !== is) return fullyDone(`${is ? "Paused" : "Resumed"} ${what}.`);
  return fallsShort(`Nothing changed: ${what} ${is ? UNCHANGED.Paused : UNCHANGED.Resumed}.`);
}

export function tenantReport(
  verb: "Saved" | "Edited",
  before: Tenant,
  after: Tenant,
): ActionReport {
  const fields = (tenant: Tenant) =>
    JSON.stringify({ ...tenant, updatedAt: null, data: jsonTextOf(tenant, "data") });
  return fields(before) === fields(after)
    ? fallsShort(`Nothing changed: tenant "${after.id}" ${UNCHANGED[verb]}.`)
    : fullyDone(`${verb} tenant "${after.id}".`);
}
