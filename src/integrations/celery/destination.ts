import type { TargetName } from "../../core/model/route.js";
import type { Settings } from "../../core/model/settings.js";

/** Who executes a task where there is a Celery fleet: without a route, whoever has defined it. */
export function destinationOf(task: string, settings: Settings): TargetName {
  return settings.route(task).to ?? (settings.task(task) ? "worker" : "celery");
}
