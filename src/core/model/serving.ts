// Who serves a run. Nodes claim by `servedBy`, and `doctor`, `why` and `stale` ask it about each
// live node, so what they report is what the nodes do.
import { didYouMean } from "../errors/suggest.js";
import { quote } from "../errors/tidebeat-error.js";
import { isBuiltInTask } from "./built-in-tasks.js";
import { FLEET_NAMES, FLEETS } from "./fleets.js";
import type { NodeProfile, Role } from "./node.js";
import type { TargetName } from "./route.js";
import type { Settings } from "./settings.js";

/** Where a task's runs should go, among nodes that have these roles. */
export function destinationOf(
  task: string,
  settings: Settings,
  roles: readonly Role[],
): TargetName {
  // A route for "*" must not send our own chores to a fleet.
  if (isBuiltInTask(task)) return "worker";
  const { to } = settings.route(task);
  if (to) return to;
  if (settings.task(task)) return "worker";
  const takesIt = FLEET_NAMES.find(
    (name) => FLEETS[name].takesUnknownTasks && roles.includes(name),
  );
  return takesIt ?? "worker";
}

/** Which part of a node takes runs of this task from this queue: its worker, a fleet's, or none. */
export function servedBy(
  node: Pick<NodeProfile, "roles" | "tasks" | "queues">,
  { task, queue }: { task: string; queue: string },
  settings: Settings,
): TargetName | null {
  const servesQueue = isBuiltInTask(task) || (node.queues?.includes(queue) ?? true);
  if (!servesQueue) return null;
  const to = destinationOf(task, settings, node.roles);
  const isAble = to === "worker" ? node.tasks.includes(task) : node.roles.includes(to);
  return isAble ? to : null;
}

/**
 * A sentence for a task that would go to Celery, and that no imported app has. `suggests` names a
 * similar task, which only the operator may learn of.
 */
export function taskWarningOf(
  task: string,
  settings: Settings,
  { suggests = false } = {},
): string | undefined {
  const known = settings.celeryTasks;
  if (known.size === 0 || known.has(task)) return undefined;
  if (destinationOf(task, settings, ["celery"]) !== "celery") return undefined;
  const hint = suggests ? didYouMean(task, [...known]) : "";
  return `the Celery app had no task ${quote(task)} when it was last imported${hint}`;
}

/** A node that sends to a fleet stands in for a worker. */
export function isWorkingRole(role: Role): boolean {
  return role === "worker" || Object.hasOwn(FLEETS, role);
}
