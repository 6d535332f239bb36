/** Copies another scheduler's rows into schedules that are Tidebeat's from then on. */
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { OWNERS } from "../../../core/model/owner.js";
import { displayName, type ScheduleRecord } from "../../../core/model/schedule.js";
import { findSchedules } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import { type Instant, toIso } from "../../../core/timing/instant.js";
import { keyOf, previewDrafts } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { lockFollowState, saveFollowState } from "../follow-state.js";
import { isFromPython, readPythonFacts } from "../owners.js";
import { addTenants, draftRows, saveDrafts } from "./adopt.js";
import type { BeatSource } from "./beat-entry.js";
import { goesToDefaultQueue } from "./forecast.js";
import { describeImported, type ImportReport } from "./import-report.js";
import { DJANGO_CELERY_BEAT } from "./readers/table-layouts.js";
import { type Translation, translateAll } from "./translate.js";

/** Beat's `sync_every`, and a little more. */
const UNSAVED_MS = 200_000;

export interface Zones {
  timezone?: string | undefined;
  storedTimezone?: string | undefined;
}

export function* importRows(
  given: Context,
  source: BeatSource,
  zones: Zones,
): Work<Omit<ImportReport, "dryRun">> {
  const context = { ...given, tenant: null };
  const { now } = context;
  const python = yield* readPythonFacts();
  const knownZone = zones.timezone ?? python?.timezone;
  const timezone = knownZone ?? context.settings.timezone;
  const storedTimezone = zones.storedTimezone ?? (source.wallTimes ? timezone : "UTC");
  const around = { now, timezone, storedTimezone, tenant: given.tenant ?? undefined };
  const { translations: rows, refused } = translateAll(source, around);
  const warnings = [...source.warnings, ...warningsAbout(rows, now)];
  if (knownZone === undefined && rows.some(lacksZone)) {
    warnings.push(
      `Crontabs with no zone were read in ${timezone}; if Celery's timezone is another, give it with --timezone.`,
    );
  }

  const held = yield* endFollowing(context, source, warnings);
  const newTenants = yield* addTenants(context, rows);
  const plan = yield* draftRows(context, rows, { owner: OWNERS.imported, held, now });
  refused.push(...plan.refused);
  // A row that breaks a rule, such as a quota, is refused alone and not saved as an invalid
  // schedule.
  const previews = yield* previewDrafts(
    context,
    plan.drafted.map(({ draft }) => draft),
  );
  const accepted = plan.drafted.filter(({ row }, index) => {
    const { status, problem } = previews[index]?.record ?? {};
    if (status === "invalid") refused.push({ name: row.entry.name, cause: problem ?? "" });
    return status !== "invalid";
  });
  const saved = yield* saveDrafts(
    context,
    accepted.map(({ draft }) => draft),
  );
  warnings.push(...(yield* leftOver(rows, new Set(refused.map(({ name }) => name)))));

  const schedules = saved.map((one, index) => {
    const declared = isFromPython(one.record) ? [DECLARED] : [];
    return describeImported(context, one, [
      ...(accepted[index]?.row.differences ?? []),
      ...declared,
    ]);
  });
  const defaultQueue = saved
    .filter(({ record }) => !python && record.status !== "ended")
    .filter(({ record }) => goesToDefaultQueue(context, record))
    .map(({ record }) => displayName(record));
  return { layout: source.layout, schedules, refused, newTenants, defaultQueue, warnings };
}

const DECLARED = "The Python app declares it, so only its state is taken from the row.";

function lacksZone({ entry: { timing } }: Translation): boolean {
  return timing.kind === "crontab" && !timing.timezone;
}

/** Importing Django's rows is how following ends. Gives the hold that stays, if one does. */
function* endFollowing(context: Context, source: BeatSource, warnings: string[]) {
  const state = yield* lockFollowState();
  if (!state) return null;
  if (source.layout !== DJANGO_CELERY_BEAT.name) return state.hold.reason;
  if (Math.max(state.liveUntil, state.shadowUntil) > context.now) {
    throw new TidebeatError(
      "conflict",
      "a node is following Django's database, and keeps these schedules up to date; to end that, stop it and import again",
    );
  }
  yield* saveFollowState(context, state, null);
  // This includes schedules with no row, such as the cleanup, or nobody could edit or remove them.
  const followed = yield* findSchedules({
    managedBy: OWNERS.followed,
    sourceId: null,
    lock: "all",
  });
  const ownership = { managedBy: OWNERS.imported };
  const handOver = (before: ScheduleRecord) => ({ before, spec: before, ownership, lenient: true });
  yield* saveDrafts(context, followed.map(handOver));
  warnings.push(
    "Django is no longer followed: these schedules are edited in Tidebeat from now on.",
  );
  return null;
}

function warningsAbout(rows: readonly Translation[], now: Instant): string[] {
  const latest = rows.reduce((most, row) => Math.max(most, row.progress.lastRunAt ?? 0), 0);
  if (latest > now + 60_000) {
    return [
      `A last run is in the future, at ${toIso(latest)}; if times are stored on a local clock, give its zone with --stored-timezone.`,
    ];
  }
  if (latest < now - UNSAVED_MS) return [];
  return [
    "Beat ran within the last minutes. If it still runs, stop it and import again before you start Tidebeat.",
  ];
}

function* leftOver(rows: readonly Translation[], refused: ReadonlySet<string>): Work<string[]> {
  const keys = new Set(rows.map(({ spec }) => keyOf(spec)));
  const names = (yield* findSchedules({ managedBy: OWNERS.imported, sourceId: null }))
    .filter((record) => !keys.has(keyOf(record)) && !refused.has(record.name))
    .map(({ name }) => name);
  if (names.length === 0) return [];
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  return [
    `Imported earlier, not in this source, and left as they are: ${names.slice(0, 10).join(", ")}${more}.`,
  ];
}
