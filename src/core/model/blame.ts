// Which run is to blame when a node dies. Each run counts the nodes that died while holding it. The
// higher that count, the more it is kept apart from other runs:
//
// - An ordinary run starts again like any other, since most deaths are not caused by a run.
// - A suspect starts on a node that has no other suspect.
// - A prime suspect is a suspect that lost one more node. No other run starts beside it.
//
// A run is blamed only if its node held no other run, or if it was a prime suspect. A run never fails
// because of a death for which it is not blamed.
import { DEFAULT_MAX_CRASHES, type TaskOptions } from "./task.js";

type Limit = Pick<TaskOptions, "maxCrashes"> | undefined;

export const maxCrashesOf = (task: Limit) => task?.maxCrashes ?? DEFAULT_MAX_CRASHES;

/** The number of lost nodes that makes a run a suspect: two, or one if the next could be its last. */
export const suspectFrom = (task: Limit) => (maxCrashesOf(task) > 2 ? 2 : 1);

export const isSuspect = (crashes: number, task: Limit) => crashes >= suspectFrom(task);

export const isPrimeSuspect = (crashes: number, task: Limit) => crashes > suspectFrom(task);
