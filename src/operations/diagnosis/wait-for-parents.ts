// Says which of its parents a run is waiting for.
import { quote } from "../../core/errors/tidebeat-error.js";
import { endingOf } from "../../core/model/link.js";
import { waitsFor } from "../../core/model/run-waiting.js";
import { counted } from "../../core/model/text.js";
import { findUnmetLinks } from "../../core/store/queries/links.js";
import { FACT_COLUMNS, findRunFields, type RunFacts } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";

interface ParentReason {
  kind: "parents" | "parent_failed";
  cause: string;
  parent?: string;
}

/** For those of these runs that wait for parents, by id. A parent that needs a retry is named first. */
export function* explainParents(
  context: Context,
  runs: readonly RunFacts[],
): Work<Map<string, ParentReason>> {
  const dependants = runs.filter((run) => waitsFor(run) === "parents");
  if (dependants.length === 0) return new Map();
  const idsOf = (some: readonly RunFacts[]) => some.map(({ id }) => id);
  const failed = yield* findUnmetLinks(idsOf(dependants), "failed");
  const unfinished = yield* findUnmetLinks(idsOf(dependants), "unfinished");
  const linkOf = ({ id, ifFailed }: RunFacts) =>
    ifFailed === "run"
      ? (unfinished.get(id) ?? failed.get(id))
      : (failed.get(id) ?? unfinished.get(id));
  const ids = dependants.flatMap((run) => linkOf(run)?.runId ?? []);
  const parents = yield* findRunFields(FACT_COLUMNS, confined(context, { ids }));
  const byId = new Map(parents.map((parent) => [parent.id, parent]));
  return new Map(
    dependants.map((run) => [run.id, explain(run, byId.get(linkOf(run)?.runId ?? ""))]),
  );
}

function explain({ parentsLeft, reason }: RunFacts, parent: RunFacts | undefined): ParentReason {
  if (!parent) return { kind: "parents", cause: reason as string };
  const left = parentsLeft as number;
  const others = left > 1 ? `, and for ${counted(left - 1, "other run")}` : "";
  const name = `run ${parent.id} of ${quote(parent.task)}`;
  if (parent.finishedAt === null || parent.state === "succeeded") {
    const state = parent.finishedAt === null ? `is ${parent.state}` : "has just succeeded";
    return {
      kind: "parents",
      cause: `it waits for ${name}, which ${state}${others}`,
      parent: parent.id,
    };
  }
  const cause = `it waits for a retry of ${name}, which ${endingOf(parent.state)}${others}`;
  return { kind: "parent_failed", cause, parent: parent.id };
}
