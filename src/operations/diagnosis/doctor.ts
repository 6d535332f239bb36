// Whether schedules fire and runs get done, and what to do where they do not.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { OWNERS } from "../../core/model/owner.js";
import { newRun, waitingUntil } from "../../core/model/run.js";
import { displayName } from "../../core/model/schedule.js";
import { taskWarningOf } from "../../core/model/serving.js";
import { clip, counted } from "../../core/model/text.js";
import { pendingMigrations } from "../../core/store/migrations/migrate.js";
import { findScheduledTasks, readAppliedMigrations } from "../../core/store/queries/diagnosis.js";
import { readLag } from "../../core/store/queries/fire.js";
import { findLanes } from "../../core/store/queries/lanes.js";
import { findScheduleBatch, findSchedules } from "../../core/store/queries/schedules.js";
import { findStaleRuns } from "../../core/store/queries/stale.js";
import type { AppliedMigration } from "../../core/store/sql/database.js";
import type { Work } from "../../core/store/sql/work.js";
import { formatDuration } from "../../core/timing/duration.js";
import { HOUR, MINUTE } from "../../core/timing/gregorian.js";
import { asReviewed } from "../schedules/review.js";
import { requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { findServingNodes, type ServingNodes } from "../scope/serving-nodes.js";
import { checkAlerts } from "./alert-check.js";
import { checkCalendars } from "./calendar-check.js";
import { checkDatabase } from "./database-check.js";
import {
  type CheckResult,
  type DoctorReport,
  failing,
  fine,
  reportOf,
  someOf,
  warning,
} from "./doctor-report.js";
import { checkFleetQueues } from "./fleet-checks.js";
import { checkClocks, checkSchedulers, checkWorkers, checkZoneData } from "./node-checks.js";
import { START_SCHEDULER } from "./outage.js";
import { editCommand, suggestedCommand } from "./suggested-commands.js";
import { findWaitReasons, type WaitReason } from "./wait-reason.js";
import { mendsFor } from "./why-run.js";

/** No check reads more rows of a kind than this. */
const MOST_ROWS = 1_000;
const SCHEDULES_PER_TASK = 200;
const UNSERVED: readonly WaitReason["kind"][] = [
  "no_worker",
  "no_worker_for_queue",
  "no_dispatcher",
];

export function runDoctor(scope: Scope): Promise<DoctorReport> {
  return scope.read(function* (context) {
    requireOperator(context, "examine the whole system");
    const { now } = context;
    const serving = yield* findServingNodes(now);
    const live = serving.nodes.filter(({ status }) => status === "live");
    return reportOf({
      migrations: checkMigrations(yield* readAppliedMigrations()),
      schedulers: checkSchedulers(serving, now),
      workers: checkWorkers(serving, now),
      lag: yield* checkLag(context, serving),
      clocks: checkClocks(live),
      zones: checkZoneData(live),
      schedules: yield* checkSchedules(context),
      calendars: yield* checkCalendars(context),
      tasks: yield* checkServed(context),
      ...(yield* checkFleetQueues(live)),
      stale: yield* checkStale(context),
      alerts: yield* checkAlerts(context),
      database: yield* checkDatabase(),
    });
  });
}

export function checkMigrations(applied: readonly AppliedMigration[]): CheckResult {
  try {
    const names = pendingMigrations(applied).map(({ name }) => name);
    if (names.length === 0) return fine("the database is up to date");
    const message = `${counted(names.length, "migration")} pending: ${someOf(names)}`;
    return failing(message, [suggestedCommand("migrate")]);
  } catch (error) {
    if (error instanceof TidebeatError) return failing(error.message);
    throw error;
  }
}

function* checkLag({ now }: Context, { calls }: ServingNodes): Work<CheckResult> {
  const lag = yield* readLag(now);
  const waitsForCall = calls !== undefined && now - calls.lastAt <= calls.patience;
  if (lag <= (waitsForCall ? calls.patience : MINUTE))
    return fine(lag > 0 ? `firing is ${formatDuration(lag)} behind` : "nothing is overdue");
  return failing(
    `a schedule has been due for ${formatDuration(lag)}: the schedulers are down, behind, or ` +
      "confined to other labels, or an open transaction holds its row",
    [START_SCHEDULER],
  );
}

function* checkSchedules(context: Context): Work<CheckResult> {
  const { rows: marked, full } = yield* findScheduleBatch({ status: "invalid", limit: MOST_ROWS });
  const broken = (yield* asReviewed(context, marked)).filter(({ status }) => status === "invalid");
  if (broken.length === 0) {
    // A follower holds all of its schedules or none.
    const [followed] = yield* findSchedules({ managedBy: OWNERS.followed, limit: 1 });
    return followed?.held
      ? warning(`the schedules followed from Django do not fire: ${followed.held}`)
      : fine("no schedule is invalid");
  }
  const clauses = broken.map(
    (one) => `${quote(displayName(one))} (${clip(one.problem ?? "", 200)})`,
  );
  return failing(
    `${counted(broken.length, "invalid schedule", full ? marked.length : MOST_ROWS)}: ${someOf(clauses)}`,
    broken.map(editCommand),
  );
}

/** Asks what would hold up a run of each task and queue that is scheduled or has runs waiting. */
function* checkServed(context: Context): Work<CheckResult> {
  const { now, settings } = context;
  const uses = [
    ...(yield* findScheduledTasks(MOST_ROWS, SCHEDULES_PER_TASK)),
    ...(yield* findLanes("", MOST_ROWS)),
  ];
  const probes = uses.map(({ task, queue }) =>
    newRun({
      tenant: PUBLIC_TENANT,
      task,
      input: "{}",
      origin: "schedule",
      scheduledFor: now,
      createdAt: now,
      ...waitingUntil(now, null, now),
      ...settings.routing(task, queue === null ? {} : { queue }),
    }),
  );
  const reasons = yield* findWaitReasons(context, probes);
  const found = probes.map((run, at) => ({ run, ...(reasons[at] as WaitReason) }));
  const unserved = found.filter(({ kind }) => UNSERVED.includes(kind));
  const paused = found.filter(({ kind }) => kind === "task_paused" || kind === "queue_paused");
  const named = [...unserved, ...paused];
  const unknown = uses.flatMap(
    ({ task }) => taskWarningOf(task, settings, { suggests: true }) ?? [],
  );
  if (named.length === 0 && unknown.length > 0) return warning(someOf(unknown));
  if (named.length === 0) return fine("every task and queue in use is served");
  return (unserved.length > 0 ? failing : warning)(
    someOf(
      named.map(({ run, kind, cause }) =>
        kind === "no_worker" ? cause : `${cause} (for ${quote(run.task)})`,
      ),
    ),
    named.flatMap((one) => mendsFor(context, one.run, one)),
  );
}

/** A long run on a live node, or one that somebody holds back on purpose, is only a warning. */
function* checkStale(context: Context): Work<CheckResult> {
  const runs = yield* findStaleRuns({
    dueBy: context.now - HOUR,
    notHandedOn: false,
    limit: MOST_ROWS,
  });
  if (runs.length === 0) return fine("no run is over an hour late");
  const reasons = yield* findWaitReasons(context, runs);
  const isExpected = ({ kind }: WaitReason) =>
    ["running", "overlap", "parents"].includes(kind) || kind.endsWith("_paused");
  const causes = someOf(reasons.map(({ cause }) => cause));
  return (reasons.every(isExpected) ? warning : failing)(
    `${counted(runs.length, "run", MOST_ROWS)} unfinished over an hour after falling due: ${causes}`,
    [suggestedCommand("stale")],
  );
}
