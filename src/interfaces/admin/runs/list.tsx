import { UNFINISHED_STATES } from "../../../core/model/run.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import { choicesOf } from "../choices.js";
import { withQuery } from "../links.js";
import { Action, Lead, Segments } from "../parts/buttons.js";
import { Empty } from "../parts/display.js";
import { Suggestions } from "../parts/form-controls.js";
import { BulkButton, Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { trySubmit, type Values, withoutEmpty } from "../posted-form.js";
import { page, useView } from "../view.js";
import { type RunList, runFilters, runMatchOf } from "./filters.js";
import { RunTable, retriesOf } from "./table.js";

const MOST_STALE = 200;

function Heading({ list }: { list: RunList }) {
  const { mayStart } = useView();
  return (
    <>
      <Segments
        label="Views"
        links={[
          { to: "/runs", words: "All", current: list === "all" },
          { to: "/runs/stale", words: "Stale", current: list === "stale" },
        ]}
      />
      {mayStart() && (
        <Lead to="/runs/new" primary creates>
          Enqueue a run
        </Lead>
      )}
    </>
  );
}

function ForAllMatches({ values }: { values: Values }) {
  const { href, mayStart } = useView();
  const unfinished = UNFINISHED_STATES.some((state) => state === values.state);
  return (
    <>
      <a class="button quiet small" href={href("/runs/export.csv", values)} download="runs.csv">
        Export CSV
      </a>
      {mayStart(values.task || undefined) && (!unfinished || values.state === "sent") && (
        <Action to={withQuery("/runs/retry-all", values)} class="quiet small">
          Retry all that match
        </Action>
      )}
      {(unfinished || !values.state) && (
        <Action to={withQuery("/runs/cancel-all", values)} class="quiet small">
          Cancel all that match
        </Action>
      )}
    </>
  );
}

export const runList = page(async (view, c) => {
  const { fields, values } = runFilters(view, c, "all");
  const [form, cursor] = [{ values, errors: {} }, c.req.query("cursor")];
  const found = await trySubmit(form, () =>
    view.beat.runs.list({
      ...runMatchOf(values, view.zone, view.now),
      cursor,
      limit: PAGE_SIZE,
      examine: EXAMINED_PER_PAGE,
    }),
  );
  const runs = found?.items ?? [];
  const buttons = (
    <>
      {runs.some(({ task }) => view.mayStart(task)) && (
        <BulkButton action="retry">Retry</BulkButton>
      )}
      <BulkButton action="cancel">Cancel</BulkButton>
    </>
  );
  const empty = (
    <Empty title="No runs yet">
      <p>A run appears here when a schedule fires or a task is enqueued.</p>
    </Empty>
  );
  return view.render(
    <Shell section="Runs" title="Runs" actions={<Heading list="all" />}>
      <Filters to="/runs" fields={fields} values={values} />
      <Suggestions {...(await choicesOf(view))} />
      <Results
        path="/runs"
        {...{ form, cursor, empty }}
        page={found}
        bulk={{ to: "/runs/bulk", buttons }}
        extra={<ForAllMatches values={values} />}
      >
        <RunTable runs={runs} retries={await retriesOf(view, runs)} />
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

export const staleList = page(async (view, c) => {
  const { fields, values } = runFilters(view, c, "stale");
  const form = { values, errors: {} };
  const items = await trySubmit(form, () =>
    view.beat.runs.stale({ ...withoutEmpty(values), limit: MOST_STALE, inputs: false }),
  );
  const empty = (
    <Empty title="Nothing is stale">
      <p>Every run that was due over an hour ago has finished.</p>
    </Empty>
  );
  return view.render(
    <Shell section="Runs" title="Stale runs" actions={<Heading list="stale" />}>
      <Filters to="/runs/stale" fields={fields} values={values} />
      <Suggestions {...(await choicesOf(view))} />
      <Results
        path="/runs/stale"
        {...{ form, empty }}
        page={items && { items, cursor: null }}
        bulk={{ to: "/runs/stale", buttons: <BulkButton action="cancel">Cancel</BulkButton> }}
        extra={
          items?.length === MOST_STALE && <span class="muted">Only {MOST_STALE} are shown.</span>
        }
      >
        <RunTable runs={items ?? []} />
      </Results>
    </Shell>,
    items ? 200 : 400,
  );
});
