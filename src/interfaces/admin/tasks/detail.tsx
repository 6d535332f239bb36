import { check } from "../../../core/model/check.js";
import { name as nameSchema } from "../../../core/model/fields.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import { counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { type Control, taskControl } from "../../../operations/runs/controls.js";
import { type TaskHealth, taskHealth } from "../../../operations/statistics/task-health.js";
import { formatNumber } from "../format.js";
import { taskPath } from "../links.js";
import { Lead } from "../parts/buttons.js";
import { Badge, Card, Empty, Facts, Relative } from "../parts/display.js";
import { Shares } from "../parts/figures.js";
import { Shell } from "../parts/shell.js";
import { RunTable, retriesOf } from "../runs/table.js";
import { CHARTED, Durations } from "../schedules/durations.js";
import { type PageRequest, page, useView } from "../view.js";
import { failureRate, limitsInWords, PauseButton, pausedNames } from "./standing.js";

const RUNS_COUNTED = 1_000;
const FAILURES_LISTED = 8;

export const taskNameOf = (c: PageRequest) => check(nameSchema, c.req.query("name") ?? "", "name");

/** Any name has a page, as a run can be of a task that no node knows. */
export const taskDetail = page(async (view, c) => {
  const { beat, scope, href, tenant } = view;
  const name = taskNameOf(c);
  const [control, healths, pauses, failures] = await Promise.all([
    taskControl(scope, name),
    taskHealth(scope, [name], RUNS_COUNTED),
    pausedNames(view),
    beat.runs.list({
      task: name,
      state: "failed",
      limit: FAILURES_LISTED,
      examine: EXAMINED_PER_PAGE,
    }),
  ]);
  const health = healths.get(name) as TaskHealth;
  const retries = await retriesOf(view, failures.items);
  const actions = tenant === null && (
    <>
      <PauseButton name={name} pauses={pauses} />
      <Lead to={taskPath(name, "limits")}>Set limits</Lead>
    </>
  );
  return view.render(
    <Shell
      section="Tasks"
      title={name}
      badge={control?.paused && <Badge state="paused" />}
      actions={actions}
    >
      {control?.paused && <Paused control={control} />}
      <div class="sided" id="task">
        <div class="stack">
          <Figures health={health} />
          {health.durations && <Durations runs={health.runs.slice(-CHARTED)} />}
          {failures.items.length > 0 && (
            <Card
              title="Latest failures"
              id="failures"
              flush
              aside={<a href={href("/runs", { task: name, state: "failed" })}>All its failures</a>}
            >
              <RunTable runs={failures.items} retries={retries} ticks={false} />
            </Card>
          )}
        </div>
        <Card title="About" id="about">
          <Facts
            facts={{
              Limits: control && (
                <span class="lines">{limitsInWords(control).join("\n") || "None"}</span>
              ),
              See: (
                <>
                  <a class="spaced" href={href("/runs", { task: name })}>
                    Its runs
                  </a>{" "}
                  <a href={href("/schedules", { task: name })}>Its schedules</a>
                </>
              ),
            }}
          />
        </Card>
      </div>
    </Shell>,
  );
});

function Paused({ control: { pausedBy, pausedAt } }: { control: Control }) {
  const { tenant, mayOperate } = useView();
  const who = tenant !== null ? "the operator" : !mayOperate && "an operator";
  return (
    <p id="paused" class="banner warn">
      It was paused {pausedBy && `by ${pausedBy} `}
      <Relative at={pausedAt} />. Its runs wait, and its schedules go on firing.
      {who && ` Only ${who} can resume it.`}
    </p>
  );
}

function Figures({ health }: { health: TaskHealth }) {
  const { runs, durations, failed, judged } = health;
  if (runs.length === 0) {
    return (
      <Card title="Latest runs" id="figures" flush>
        <Empty title="None has finished lately" />
      </Card>
    );
  }
  const states = [...new Set(runs.map(({ state }) => state))].sort().reverse();
  const count = (state: string) => runs.filter((run) => run.state === state).length;
  return (
    <Card title="Latest runs" id="figures" aside={`The last ${counted(runs.length, "run")}`}>
      <Shares counts={states.map((state) => [state, count(state)])} />
      <Facts
        facts={{
          "Failure rate":
            judged > 0 &&
            `${failureRate(health)} (${formatNumber(failed)} of ${formatNumber(judged)})`,
          Median: durations && formatDuration(durations.median),
          "95th percentile": durations && formatDuration(durations.p95),
          Longest: durations && formatDuration(durations.longest),
        }}
      />
    </Card>
  );
}
