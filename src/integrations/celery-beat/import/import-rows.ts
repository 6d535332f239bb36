/** Copies another scheduler's rows into schedules that are Tidebeat's from then on. */
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { OWNERS } from "../../../core/model/owner.js";
import { displayName, type ScheduleRecord } from "../../../core/model/schedule.js";
import { findScheduleFields, forEachScheduleBatch } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import { type Instant, toIso } from "../../../core/timing/instant.js";
import { keyOf, previewDrafts } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { isFromPython } from "../../celery/beat-names.js";
import { lockFollowState, saveFollowState } from "../follow-state.js";
import { readPythonFacts } from "../owners.js";
import { addTenants, draftRows, saveDrafts } from "./adopt.js";
import { beatClockOf } from "./beat-clock.js";
import type { BeatSource } from "./beat-entry.js";
import { isAbsent, noSuchTenant, storeDjangoTenants } from "./django-tenants.js";
import { goesToDefaultQueue } from "./forecast.js";
import { describeImported, type ImportReport } from "./import-report.js";
import { readPerTenantNames } from "./per-tenant.js";
import { DJANGO_CELERY_BEAT } from "./readers/table-layouts.js";
import { latestRunOf, type Translation, translateAll } from "./translate.js";

/** Beat's `sync_every`, and a little more. */
const UNSAVED_MS = 200_000;

export interface Zones {
  timezone?: string | undefined;
  storedTimezone?: string | undefined;
}

/** What the earlier pages of a source held: the `keyOf` each row, and the names that were refused. */
export interface Earlier {
  keys: ReadonlySet<string>;
  refused: ReadonlySet<string>;
}

/** Imports one page of a source, and gives with its report what the next page must know. */
export function* importRows(
  given: Context,
  source: BeatSource,
  zones: Zones,
  earlier: Earlier,
  isLast: boolean,
): Work<Omit<ImportReport, "dryRun"> & { earlier: Earlier }> {
  const context = { ...given, tenant: null };
  const { now } = context;
  const python = yield* readPythonFacts();
  const knownZone = zones.timezone ?? python?.timezone;
  const timezone = knownZone ?? context.settings.timezone;
  const isDjango = source.layout === DJANGO_CELERY_BEAT.name;
  const storedTimezone = zones.storedTimezone ?? (source.wallTimes ? timezone : undefined);
  const around = {
    ...beatClockOf(isDjango ? python : undefined, storedTimezone),
    ...{ now, timezone, tenant: given.tenant ?? undefined },
    perTenant: yield* readPerTenantNames(context),
  };
  const keys = new Set(earlier.keys);
  const { translations, refused } = translateAll(source, around, keys);
  const rows = translations.filter(({ spec, entry }) => {
    const absent = isAbsent(spec.tenant, source.siteTenants);
    if (absent) refused.push({ name: entry.name, cause: noSuchTenant(spec.tenant) });
    return !absent;
  });
  const warnings = [...source.warnings, ...warningsAbout(rows, now)];
  if (knownZone === undefined && rows.some(lacksZone)) {
    warnings.push(
      `Crontabs with no zone were read in ${timezone}; if Celery's timezone is another, give it with --timezone.`,
    );
  }

  const held = yield* endFollowing(context, source, warnings);
  const stored = source.siteTenants && (yield* storeDjangoTenants(context, source.siteTenants));
  warnings.push(...(stored?.warnings ?? []));
  const newTenants = [...(stored?.added ?? []), ...(yield* addTenants(context, rows))];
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
  const soFar = {
    keys,
    refused: new Set([...earlier.refused, ...refused.map(({ name }) => name)]),
  };
  if (isLast) warnings.push(...(yield* leftOver(soFar)));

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
  const { layout } = source;
  return { layout, schedules, refused, newTenants, defaultQueue, warnings, earlier: soFar };
}

const DECLARED =
  "The Python app declares it, so only its state and later edits are taken from the row.";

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
  const ownership = { managedBy: OWNERS.imported };
  const handOver = (before: ScheduleRecord) => ({ before, spec: before, ownership, lenient: true });
  const followed = { managedBy: OWNERS.followed, sourceId: null, lock: "all" } as const;
  yield* forEachScheduleBatch(followed, (records) => saveDrafts(context, records.map(handOver)));
  warnings.push(
    "Django is no longer followed: these schedules are edited in Tidebeat from now on.",
  );
  return null;
}

function warningsAbout(rows: readonly Translation[], now: Instant): string[] {
  const latest = latestRunOf(rows);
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

function* leftOver({ keys, refused }: Earlier): Work<string[]> {
  const names = (yield* findScheduleFields({ managedBy: OWNERS.imported, sourceId: null }))
    .filter((record) => !keys.has(keyOf(record)) && !refused.has(record.name))
    .map(({ name }) => name);
  if (names.length === 0) return [];
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  return [
    `Imported earlier, not in this source, and left as they are: ${names.slice(0, 10).join(", ")}${more}.`,
  ];
}
