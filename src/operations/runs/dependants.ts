// Releases and cancels the runs that wait for other runs.
//
// A child has a link to each parent, and counts in `parentsLeft` those that still hold it back.
// after.ts and retry.ts set the first count. From then on, only `settleLinks` changes either: it looks
// at the parents of some links, notes their outcomes in the links, and moves the counts by the
// difference. It holds the locks of the links and of the children, so no outcome is counted twice,
// and only one transaction sees a count reach 0.
//
// Every link is sure to be settled, for one of two reasons:
//
// - It is due (`checkAt`), and any node's `passDeadlines` settles it. A new link to a stored run
//   begins so, since that run may be ending in a transaction that cannot see the link.
// - All its unfinished parents are `awaited`, and were marked under their locks after the link was
//   committed. Ending an awaited run settles its links (end.ts). Every retry is awaited from the start.
//
// Settling never waits for a run's lock. A link whose child or parent is locked stays due, as do the
// links beyond one step's share, so neither an open transaction nor a crash can lose one.
import {
  effectOf,
  endingOf,
  type ParentLink,
  standingOf,
  withParentsLeft,
} from "../../core/model/link.js";
import type { IfFailed } from "../../core/model/run.js";
import {
  findUnmetLinks,
  findWaitingChildren,
  lockDueLinks,
  lockLinksTo,
  markAwaited,
  updateLinks,
  type WaitingChild,
} from "../../core/store/queries/links.js";
import { findFamilies, withOriginals } from "../../core/store/queries/relatives.js";
import { findRunFieldsBatch } from "../../core/store/queries/run-batches.js";
import { FACT_COLUMNS, updateActiveRuns } from "../../core/store/queries/runs.js";
import { splitting } from "../../core/store/sql/splitting.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import type { Verdict } from "./verdict.js";

export const LINKS_PER_STEP = 1_000;
/** The pause before a link that met a lock is looked at again. */
const LOCKED_RETRY_MS = 100;
/** The pause after the database has refused to settle a link. */
const FAULT_RETRY_MS = 10_000;
/** How many generations one transaction cancels. Nodes cancel the rest later. */
const LONGEST_CASCADE = 10;

/** Ends runs that the transaction has locked. It is passed in, as ending runs settles links. */
type EndRuns = (context: Context, verdicts: readonly Verdict[]) => Work<unknown>;

const distinct = (ids: readonly string[]) => [...new Set(ids)];

/** For runs that the transaction has ended, made as retries, or deleted. */
export function* reviewDependants(
  context: Context,
  ids: readonly string[],
  end: EndRuns,
  cascade = 0,
): Work<void> {
  const parentIds = yield* withOriginals(ids);
  const limit = parentIds.length + LINKS_PER_STEP;
  const links = yield* lockLinksTo(parentIds, limit);
  if (links.length === limit) yield* notify("runs");
  yield* settleLinks(context, links, end, cascade);
}

/** One step through the links that are due. Gives how many it took. */
export function* settleDueLinks(context: Context, end: EndRuns): Work<number> {
  const links = yield* lockDueLinks(LINKS_PER_STEP);
  const { locked, failed } = yield* splitting(links, (some) => settleLinks(context, some, end));
  yield* updateLinks([
    ...locked.map((link) => ({ ...link, checkAt: context.now + LOCKED_RETRY_MS })),
    ...failed.map(({ item }) => ({ ...item, checkAt: context.now + FAULT_RETRY_MS })),
  ]);
  return links.length;
}

/** For links that the transaction has locked. */
export function* settleLinks(
  context: Context,
  links: readonly ParentLink[],
  end: EndRuns,
  cascade = 0,
): Work<void> {
  if (links.length === 0) return;
  const { now } = context;
  const childIds = distinct(links.map(({ childId }) => childId));
  const children = new Map(
    (yield* findWaitingChildren(childIds, true)).map((run) => [run.id, run]),
  );
  const absent = childIds.filter((id) => !children.has(id));
  const busy = new Set((yield* findWaitingChildren(absent, false)).map(({ id }) => id));
  const ours = links.filter(({ childId }) => children.has(childId));
  const seen = yield* lookAtParents(ours, now);
  const effectOn = ({ childId, outcome }: ParentLink) =>
    effectOf(outcome, children.get(childId)?.ifFailed as IfFailed);

  const fatal = seen.filter((link) => effectOn(link) === "cancel");
  const causes = new Map(fatal.map((link) => [link.childId, link]));
  const doomed = cascade < LONGEST_CASCADE ? yield* readSomeRuns([...causes.keys()]) : [];
  const cancelled = new Set(doomed.map(({ id }) => id));
  for (const link of fatal) if (!cancelled.has(link.childId)) link.checkAt = now;

  const passedOver = links
    .filter(({ childId }) => !children.has(childId))
    .map((link) => ({ ...link, checkAt: busy.has(link.childId) ? now + LOCKED_RETRY_MS : null }));
  const written = [...seen, ...passedOver];
  yield* updateLinks(written);
  if (written.some(({ checkAt }) => checkAt !== null)) yield* notify("runs");

  const changed = new Set<WaitingChild>();
  seen.forEach((link, position) => {
    const [before, child] = [
      ours[position] as ParentLink,
      children.get(link.childId) as WaitingChild,
    ];
    if (before.outcome === link.outcome && before.runId === link.runId) return;
    const gained = Number(effectOn(link) === "run") - Number(effectOn(before) === "run");
    child.parentsLeft = (child.parentsLeft as number) - gained;
    if (!cancelled.has(child.id)) changed.add(child);
  });
  yield* writeCounts(context, [...changed]);

  if (doomed.length === 0) return;
  const verdicts = doomed.map((run): Verdict => {
    const { runId, outcome } = causes.get(run.id) as ParentLink;
    const reason = `it waited for run ${runId}, which ${endingOf(outcome as string)}`;
    return { run, next: "cancelled", reason, cascade: cascade + 1 };
  });
  yield* end(context, verdicts);
}

/** Gives the links as they now stand, in the same order, having marked their unfinished parents. */
function* lookAtParents(links: readonly ParentLink[], now: number): Work<ParentLink[]> {
  const families = yield* findFamilies(distinct(links.map(({ parentId }) => parentId)));
  const views = [...families].map(([id, family]) => {
    const standing = standingOf(id, family);
    const open = standing.outcome === null ? family.filter((run) => run.finishedAt === null) : [];
    return { id, standing, openIds: open.map((run) => run.id) };
  });
  const marked = yield* markAwaited(views.flatMap(({ openIds }) => openIds));
  // A claim may pass over the marked runs while they are locked.
  if (marked.size > 0) yield* notify("runs");
  const changes = new Map(
    views.map(({ id, standing, openIds }) => {
      const checkAt = openIds.every((open) => marked.has(open)) ? null : now + LOCKED_RETRY_MS;
      return [id, { ...standing, checkAt }];
    }),
  );
  return links.map((link) => ({ ...link, ...changes.get(link.parentId) }));
}

/** As many as can be moved to history at once. */
function* readSomeRuns(ids: readonly string[]) {
  if (ids.length === 0) return [];
  return (yield* findRunFieldsBatch(FACT_COLUMNS, { ids, finished: false, limit: ids.length }))
    .rows;
}

function* writeCounts({ now }: Context, children: readonly WaitingChild[]): Work<void> {
  const waiting = children.filter(({ parentsLeft }) => parentsLeft !== 0);
  const failures = yield* findUnmetLinks(
    waiting.filter(({ ifFailed }) => ifFailed === "wait").map(({ id }) => id),
    "failed",
  );
  yield* updateActiveRuns(
    ["state", "dueAt", "expiresAt", "reason", "parentsLeft"],
    children.map((child) => ({
      id: child.id,
      ...withParentsLeft(child, child.parentsLeft as number, now, failures.get(child.id)),
    })),
  );
  if (waiting.length < children.length) yield* notify("runs");
}
