// A run between its parents and its children. The graph is lists of links, joined by borders, so it
// needs no script, reads in order, and stacks on a phone.
import { RUN_STATES, type Run, type RunState } from "../../../core/model/run.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { RETRIED_STATES, type Relatives } from "../../../operations/runs/family.js";
import { formatNumber } from "../format.js";
import { Action } from "../parts/buttons.js";
import { Badge, Card } from "../parts/display.js";
import { Shares } from "../parts/figures.js";
import { useView } from "../view.js";

const DRAWN = 5;

/** Progress fills the bar from the left. */
const ORDER = [
  ...new Set(["succeeded", ...RETRIED_STATES, ...RUN_STATES.toReversed(), "removed", "unfinished"]),
];

const totalOf = ({ counts }: Relatives) =>
  Object.values(counts).reduce((sum, each) => sum + each, 0);

export const needRetry = ({ runs }: Relatives) =>
  runs.filter(({ state }) => RETRIED_STATES.includes(state));

export function Family({
  run,
  family,
}: {
  run: Run;
  family: Record<SideProps["kind"], Relatives>;
}) {
  const { parents, children } = family;
  const { href, mayStart } = useView();
  if (totalOf(parents) + totalOf(children) === 0) return null;
  const failed = needRetry(parents);
  return (
    <Card title="Parents and children" id="family">
      <div class="halves">
        <Progress run={run} kind="parents" relatives={parents} />
        <Progress run={run} kind="children" relatives={children} />
      </div>
      {failed.length > 0 && (
        <div class="actions">
          {failed.every(({ task }) => mayStart(task)) ? (
            <Action to={`/runs/${run.id}/retry-parents`} class="primary">
              Retry what failed
            </Action>
          ) : (
            <span class="muted">Only an operator who may start their tasks can retry them.</span>
          )}
          <a class="button" href={href(`/runs/${run.id}/failed-parents`)}>
            List what failed
          </a>
        </div>
      )}
      <div class="graph">
        <Side run={run} kind="parents" relatives={parents} />
        <div class="self">
          <Vertex run={run} current />
        </div>
        <Side run={run} kind="children" relatives={children} />
      </div>
    </Card>
  );
}

interface SideProps {
  run: Run;
  kind: "parents" | "children";
  relatives: Relatives;
}

function Side({ run, kind, relatives }: SideProps) {
  const drawn = relatives.runs.slice(0, DRAWN);
  const more = totalOf(relatives) - drawn.length;
  if (drawn.length === 0) return null;
  return (
    <ul class={kind} aria-label={capitalize(kind)}>
      {drawn.map((each) => (
        <li id={`${kind}-${each.id}`}>
          <Vertex run={each} />
        </li>
      ))}
      {more > 0 && (
        <li id={`${kind}-more`}>
          <a class="vertex more" href={useView().href(`/runs/${run.id}/${kind}`)}>
            {`${formatNumber(more)}${relatives.capped ? "+" : ""} more`}
          </a>
        </li>
      )}
    </ul>
  );
}

function Vertex(props: { run: { id: string; task: string; state: RunState }; current?: boolean }) {
  const { id, task, state } = props.run;
  return (
    <a class="vertex" href={useView().href(`/runs/${id}`)} aria-current={props.current && "page"}>
      <span class="name">
        {task} <span class="muted">#{id}</span>
      </span>{" "}
      <Badge state={state} />
    </a>
  );
}

function Progress({ run, kind, relatives }: SideProps) {
  const total = totalOf(relatives);
  if (total === 0) return null;
  const counts = Object.entries(relatives.counts)
    .sort(([a], [b]) => ORDER.indexOf(a) - ORDER.indexOf(b))
    // A run that has ended counts its parents no further.
    .map(([state, count]) =>
      state === "unfinished" && run.finishedAt
        ? (["unfinished when it ended", count] as const)
        : ([state, count] as const),
    );
  const all =
    kind === "parents"
      ? counted(total, "parent")
      : `${formatNumber(total)} ${total === 1 ? "child" : kind}`;
  return (
    <div id={`${kind}-progress`}>
      <h3>
        {formatNumber(relatives.counts.succeeded ?? 0)} of {relatives.capped && "the first "}
        {all} succeeded
      </h3>
      <Shares counts={counts} />
    </div>
  );
}
