// Commands that act on one thing by name, or on all that match a filter.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkConditions } from "../../../core/model/bulk.js";
import { DRY_RUN, flagName, toggle } from "./flag.js";

export const SELECTION_FLAGS = { all: toggle("act on every one"), dryRun: DRY_RUN };

/** Refuses an unclear selection, so that a missing argument never means "everything". */
export function checkSelection(
  field: "name" | "id",
  named: string | undefined,
  filters: Record<string, unknown>,
  all: boolean | undefined,
): void {
  const [filter] = all ? ["all"] : Object.keys(filters);
  checkConditions(filters);
  if (named === undefined && filter === undefined) {
    throw invalid(field, "is required; give one, or a filter (see --help), or --all");
  }
  if (named !== undefined && filter !== undefined) {
    throw invalid(field, `${quote(named)} cannot go with ${flagName(filter)}; give one of them`);
  }
}
