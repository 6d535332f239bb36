// What beat put on the messages of its entries, beyond what their schedules hold.
import { joinMembers, membersOf } from "../../core/model/json-parts.js";
import { findScheduleFields } from "../../core/store/queries/schedules.js";
import type { Work } from "../../core/store/sql/work.js";
import type { OutgoingRun } from "../../engine/dispatch/target.js";
import { rowNameOfCopy } from "./beat-names.js";
import type { CelerySettings } from "./options.js";
import {
  isExcluded,
  MONITORED_FIELDS,
  monitorConfigOf,
  monitorHeaders,
} from "./sentry/monitors.js";

/** Reads nothing unless Sentry's cron monitors are in use. */
export function* asBeatWouldSend(
  given: OutgoingRun[],
  { apps, sentry }: CelerySettings,
): Work<OutgoingRun[]> {
  const perTenant = new Set(apps.flatMap((app) => app.perTenantEntries));
  const runs = given.map((run) =>
    run.schedule !== null && perTenant.has(run.schedule)
      ? { ...run, schedule: rowNameOfCopy({ tenant: run.tenant, name: run.schedule }) }
      : run,
  );
  if (!sentry && !apps.some((app) => app.sentry)) return runs;
  const ids = [...new Set(runs.flatMap(({ firedBy }) => firedBy ?? []))];
  const schedules = ids.length === 0 ? [] : yield* findScheduleFields({ ids }, MONITORED_FIELDS);
  const configs = new Map(schedules.map((one) => [one.id, monitorConfigOf(one)]));
  const exclude = apps.flatMap((app) => app.sentry?.exclude ?? []);
  return runs.map((run) => {
    const config = configs.get(run.firedBy ?? "");
    if (!config || run.schedule === null || isExcluded(run.schedule, exclude)) return run;
    const own = membersOf(run.headers ?? "{}") ?? [];
    const added = monitorHeaders(run.schedule, config);
    return { ...run, headers: joinMembers(new Map([...own, ...added])) };
  });
}
