// One incident for each tenant's task whose runs fail for good, where no schedule answers for them.
//
// A failure opens it in the transaction that ends the run. A success does not look for it, as that
// would cost every success a statement. Instead a node remembers the latest success of each task
// that it has recorded, and its upkeep resolves the incidents that those have overtaken. If the
// node dies in between, the next success does it.
import type { Incident } from "../../core/model/alert.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip } from "../../core/model/text.js";
import { findLastFailures, type LastFailure } from "../../core/store/queries/incidents.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { openIncidents, resolveIncidents } from "./incidents.js";

export interface TaskRun {
  id: string;
  tenant: string;
  task: string;
  /** Null where a fleet has not said. */
  startedAt: Instant | null;
}

interface Failure {
  run: TaskRun;
  next: string | number;
  error?: string | null | undefined;
  reason?: string | null | undefined;
  /** When it failed, where a fleet reports that afterwards. */
  at?: Instant | undefined;
}

/** No schedule's id looks like this. */
const subjectOf = ({ tenant, task }: TaskRun) => JSON.stringify([tenant, task]);

/** Continues a sentence that starts with the name of a schedule or a task. */
export function describeFailure({ run, next, error, reason }: Failure): string {
  const why = error ? JSON.parse(error).message : reason;
  return `failed: run ${run.id} ${next}${why ? ` (${why})` : ""}`;
}

export function alertOnTaskFailures(context: Context, failures: readonly Failure[]): Work<void> {
  const incidents = failures.map((failure): Incident => {
    const { id, tenant, task } = failure.run;
    const owner = tenant === PUBLIC_TENANT ? "" : ` of the tenant "${tenant}"`;
    const message = clip(`Task "${task}"${owner} ${describeFailure(failure)}`, LIMITS.textLength);
    const subject = subjectOf(failure.run);
    const last = { lastRun: id, lastAt: failure.at };
    return { kind: "failed", subject, tenant, schedule: null, task, message, ...last };
  });
  return openIncidents(context, incidents);
}

/** A run that was already under way when another failed shows nothing about the cause. */
function cameAfter({ id, startedAt }: TaskRun, { lastAt, lastRun }: LastFailure): boolean {
  if (startedAt === null || startedAt === lastAt) return BigInt(id) > BigInt(lastRun ?? 0);
  return startedAt > lastAt;
}

/** The subjects of the incidents that these successes end. At most one success for each task. */
export function* findRecovered(successes: readonly TaskRun[], lock: boolean): Work<string[]> {
  const bySubject = new Map(successes.map((run) => [subjectOf(run), run]));
  const open = yield* findLastFailures([...bySubject.keys()], lock);
  return open
    .filter((failure) => cameAfter(bySubject.get(failure.subject) as TaskRun, failure))
    .map(({ subject }) => subject);
}

export function* resolveRecovered(context: Context, successes: readonly TaskRun[]): Work<void> {
  yield* resolveIncidents(context, ["failed"], yield* findRecovered(successes, true));
}
