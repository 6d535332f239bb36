// A clock that was far ahead leaves schedules planned for a day that is now years away.

import { findChanges } from "../../core/store/queries/changes.js";
import { endLeasesSeenAfter } from "../../core/store/queries/nodes.js";
import { markPlannedAfter } from "../../core/store/queries/reviews.js";
import { deleteUptimeAfter, findUptime } from "../../core/store/queries/uptime.js";
import type { Work } from "../../core/store/sql/work.js";
import { toIso } from "../../core/timing/instant.js";
import { openIncidents, resolveIncidents } from "../../operations/alerts/incidents.js";
import { CLOCK_TOLERANCE_MS } from "../../operations/schedules/next-state.js";
import type { Context } from "../../operations/scope/scope.js";

/** Marks such schedules to be planned again, and gives a message for the log. */
export function* replanAfterWrongClock(context: Context): Work<string | undefined> {
  const limit = context.now + CLOCK_TOLERANCE_MS;
  const [uptime] = yield* findUptime(limit + 1);
  const [change] = yield* findChanges({ limit: 1 });
  const latest = Math.max(uptime?.seenAt ?? limit, change?.at ?? limit);
  if (latest <= limit) return undefined;
  yield* deleteUptimeAfter(limit);
  yield* endLeasesSeenAfter(limit);
  const count = yield* markPlannedAfter(limit);
  if (count === 0) return undefined;
  const message = `The database's clock has gone back from ${toIso(latest)} to ${toIso(context.now)}; ${count} of the schedules are planned again`;
  yield* openIncidents(context, [
    { kind: "clock", subject: "clock", tenant: null, schedule: null, message },
  ]);
  yield* resolveIncidents(context, ["clock"], ["clock"]);
  return message;
}
