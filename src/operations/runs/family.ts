// A run's parents and children at a glance. `runRelations` reads every relative, which takes too
// long for a page where there are 100,000. This reads the first few thousand. Beyond those, it
// counts parents by the outcomes that their links hold.
import { LIMITS } from "../../core/model/limits.js";
import type { RunRecord, RunState } from "../../core/model/run.js";
import {
  countLinks,
  findLinkedIds,
  findUnsuccessfulParents,
  type RelativeQuery,
  withOriginals,
} from "../../core/store/queries/relatives.js";
import { findRunFields, RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { mustFindRunFacts } from "./find.js";

const MOST_READ = 2_000;
const MOST_LINKS_COUNTED = 100_000;

const OUTLINE = pickColumns(RUN_COLUMNS, ["id", "task", "state", "finishedAt"]);

/** The final states that call for a retry. */
export const RETRIED_STATES: RunState[] = ["failed", "expired", "cancelled"];

type RelativeOutline = Pick<RunRecord, "id" | "task" | "state" | "finishedAt">;

export interface Relatives {
  /** Some or all: what needs a retry first, then what is unfinished, each oldest first. */
  runs: RelativeOutline[];
  counts: Partial<Record<RunState | "unfinished" | "removed", number>>;
  /** There are more than were counted. */
  capped: boolean;
}

export function runFamily(scope: Scope, id: string) {
  return scope.read(function* (context) {
    const run = yield* mustFindRunFacts(context, id);
    const children = yield* firstRelatives(context, { parentId: yield* withOriginals([run.id]) });
    return { parents: yield* parentsOf(context, run.id), children };
  });
}

function* parentsOf(context: Context, childId: string): Work<Relatives> {
  const first = yield* firstRelatives(context, { childId });
  if (!first.capped) return first;
  const failed = yield* outline(context, yield* findUnsuccessfulParents(childId, LIMITS.pageSize));
  const ids = new Set(failed.map((run) => run.id));
  const counted = yield* countLinks({ childId }, MOST_LINKS_COUNTED);
  const total = counted.reduce((sum, { count }) => sum + count, 0);
  return {
    runs: byUrgency([...failed, ...first.runs.filter((run) => !ids.has(run.id))]),
    counts: Object.fromEntries(
      counted.map(({ outcome, count }) => [outcome ?? "unfinished", count]),
    ),
    capped: total === MOST_LINKS_COUNTED,
  };
}

function* firstRelatives(context: Context, of: RelativeQuery["of"]): Work<Relatives> {
  const ids = yield* findLinkedIds(of, MOST_READ + 1);
  const runs = yield* outline(context, ids.slice(0, MOST_READ));
  const counts: Relatives["counts"] = {};
  for (const { state } of runs) counts[state] = (counts[state] ?? 0) + 1;
  return { runs: byUrgency(runs), counts, capped: ids.length > MOST_READ };
}

function* outline(context: Context, ids: string[]): Work<RelativeOutline[]> {
  if (ids.length === 0) return [];
  return yield* findRunFields(OUTLINE, confined(context, { ids, oldestFirst: true }));
}

function byUrgency(runs: RelativeOutline[]): RelativeOutline[] {
  const rank = ({ state, finishedAt }: RelativeOutline) =>
    RETRIED_STATES.includes(state) ? 0 : finishedAt === null ? 1 : 2;
  return runs.toSorted((a, b) => rank(a) - rank(b));
}
