/** What beat would do differently if it started now, since Django's rows cannot say it. */
import { isFollowed } from "../../../core/model/owner.js";
import { displayName } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { destinationOf } from "../../../core/model/serving.js";
import type { LimitKind } from "../../../core/model/work-limit.js";
import { countRuns } from "../../../core/store/queries/runs.js";
import { findScheduleFields } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Node } from "../../../engine/node/node.js";
import type { Context } from "../../../operations/scope/scope.js";
import { isFromPython } from "../../celery/beat-names.js";
import { readNotes } from "../import/memo.js";

const MOST_NAMED = 20;
const FIELDS = ["task", "status", "managedBy", "sourceId", "pausedUntil", "memo"] as const;

const LOSSES = {
  tasks: "beat would send these paused tasks; disable their rows in Django",
  queues: "beat would send to these paused queues; disable their rows in Django",
  withoutRow: "beat would fire these paused schedules, as they have no row of their own",
  timed: "beat would leave these schedules paused past their time; enable their rows then",
  unknown: "beat would not fire these schedules, as Django does not have them",
};

/** Beat may take over after any stop, so every stop logs what would then be lost. */
export async function reportWayBack({ scope, logger }: Node, hasIntake: boolean): Promise<void> {
  const { held, ...lost } = await scope.read(findLosses);
  for (const [kind, text] of Object.entries(LOSSES)) {
    const names = lost[kind as keyof typeof LOSSES];
    if (names.length === 0) continue;
    const fields = { count: names.length, names: names.slice(0, MOST_NAMED) };
    logger.warn(fields, `on the way back, ${text}`);
  }
  if (hasIntake || held > 0) {
    logger.warn(
      { held },
      "on the way back, tasks sent through intake would never reach a worker; until the app's router is removed and none is held, keep this running with the same configuration: tidebeat start --only worker",
    );
  }
}

function* findLosses({
  settings,
}: Context): Work<Record<keyof typeof LOSSES, string[]> & { held: number }> {
  const goesToCelery = (task: string) => destinationOf(task, settings, ["celery"]) === "celery";
  const pausedOf = (kind: LimitKind) =>
    [...settings.stored.controls[kind]].filter(([, { paused }]) => paused).map(([name]) => name);
  const schedules = yield* findScheduleFields({ status: ["active", "paused"] }, FIELDS);
  const isBeats = (one: (typeof schedules)[number]) => isFollowed(one) || isFromPython(one);
  const paused = schedules.filter((one) => one.status === "paused" && isBeats(one));
  const disabledRows = new Set(paused.filter((one) => readNotes(one).key).map(({ id }) => id));
  const withoutRow = paused.filter(
    ({ id, tenant, sourceId }) =>
      tenant !== ALL_TENANTS && !disabledRows.has(id) && !disabledRows.has(sourceId ?? id),
  );
  const timed = paused.filter(({ id, pausedUntil }) => pausedUntil && disabledRows.has(id));
  const unknown = schedules.filter(
    (one) => one.status === "active" && !one.sourceId && !isBeats(one) && goesToCelery(one.task),
  );
  return {
    tasks: pausedOf("task").filter(goesToCelery),
    queues: pausedOf("queue"),
    withoutRow: withoutRow.map(displayName),
    timed: timed.map(displayName),
    unknown: unknown.map(displayName),
    held: yield* countRuns({ origin: "intake", state: ["scheduled", "pending"] }),
  };
}
