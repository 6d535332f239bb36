// What a scheduler does for retention between the runs of `tidebeat.cleanup`.
import type { BuiltInTaskName } from "../../core/model/built-in-tasks.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { findChanges } from "../../core/store/queries/changes.js";
import { countSchedules } from "../../core/store/queries/schedules.js";
import type { Work } from "../../core/store/sql/work.js";
import { SteadyPruner } from "../../operations/runs/prune.js";
import type { Scope } from "../../operations/scope/scope.js";
import { publishBuiltIns } from "./publish.js";

const CLEANUP: BuiltInTaskName = "tidebeat.cleanup";
const LOOK_EVERY_MS = 5_000;

export class SteadyCleanup {
  readonly #scope: Scope;
  readonly #pruner = new SteadyPruner();
  #nextAt = performance.now() + LOOK_EVERY_MS;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /**
   * One pass of the loop. After a step it rests as long as the step took, to leave the database to
   * others.
   */
  async pass(): Promise<number> {
    const began = performance.now();
    if (began < this.#nextAt) return this.#nextAt - began;
    const pause = (await this.step()) ? performance.now() - began : LOOK_EVERY_MS;
    this.#nextAt = performance.now() + pause;
    return pause;
  }

  /** Gives whether it found work. Whoever pauses or removes the cleanup stops this too. */
  async step(): Promise<boolean> {
    const standing = await this.#scope.read(readStanding);
    if (standing === "swept away") await this.#scope.write(publishBuiltIns);
    return standing === "active" && (await this.#pruner.step(this.#scope));
  }
}

/** Plain SQL that empties the table also deletes the cleanup. That is taken for an accident. */
function* readStanding(): Work<"active" | "stopped" | "swept away"> {
  const cleanup = { tenant: PUBLIC_TENANT, names: [CLEANUP] };
  if ((yield* countSchedules({ ...cleanup, status: "active", enabled: true })) > 0) return "active";
  if ((yield* countSchedules(cleanup)) > 0) return "stopped";
  const [removal] = yield* findChanges({ tenant: PUBLIC_TENANT, removed: CLEANUP, limit: 1 });
  return removal?.door === "sql" ? "swept away" : "stopped";
}
