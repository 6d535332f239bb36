// All of a run's parents or children, a page at a time.
import { LIMITS } from "../../../core/model/limits.js";
import { runFamily } from "../../../operations/runs/family.js";
import { formatNumber } from "../format.js";
import { Empty } from "../parts/display.js";
import { PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { page, type View } from "../view.js";
import { runOf } from "./detail.js";
import { needRetry } from "./family.js";
import { RunTable } from "./table.js";

const TITLES = {
  parents: "Parents",
  children: "Children",
  "failed-parents": "Parents that failed",
};

export const relativeList = (kind: keyof typeof TITLES) =>
  page(async (view, c) => {
    const { id, task } = await runOf(view, c);
    const paging = { cursor: c.req.query("cursor"), limit: PAGE_SIZE };
    const { capped, ...found } =
      kind === "failed-parents"
        ? await failedParents(view, id, paging)
        : { ...(await view.beat.runs[kind](id, paging)), capped: false };
    const subtitle = (
      <>
        Of <a href={view.href(`/runs/${id}`)}>{`${task} #${id}`}</a>
        {capped && `. Only the first ${formatNumber(LIMITS.pageSize)} are listed`}
      </>
    );
    return view.render(
      <Shell section="Runs" title={TITLES[kind]} subtitle={subtitle}>
        <Results
          path={`/runs/${id}/${kind}`}
          cursor={paging.cursor}
          page={found}
          empty={<Empty title="There are none" />}
        >
          <RunTable runs={found.items} ticks={false} />
        </Results>
      </Shell>,
    );
  });

/** A filter by state would read every parent where few have failed. */
async function failedParents(view: View, id: string, paging: object) {
  const failed = needRetry((await runFamily(view.scope, id)).parents);
  const ids = failed.slice(0, LIMITS.pageSize).map((run) => run.id);
  const found =
    ids.length > 0 ? await view.beat.runs.list({ ids, ...paging }) : { items: [], cursor: null };
  return { ...found, capped: ids.length === LIMITS.pageSize };
}
