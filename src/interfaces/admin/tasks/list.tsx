import { formatDuration } from "../../../core/timing/duration.js";
import type { Control } from "../../../operations/runs/controls.js";
import { type TaskHealth, taskHealth } from "../../../operations/statistics/task-health.js";
import { taskPath } from "../links.js";
import { Badge, Empty, NONE } from "../parts/display.js";
import { Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { type FieldSpec, queryOf, typedValues } from "../posted-form.js";
import { STRIP, Strip } from "../schedules/list.js";
import { page, useView } from "../view.js";
import { failureRate, limitsInWords, PauseButton, pausedNames } from "./standing.js";

const RUNS_OF_EACH = 100;

const FILTERS: FieldSpec[] = [{ name: "search", label: "Search", placeholder: "Name", wide: true }];

export const taskList = page(async (view, c) => {
  const form = { values: typedValues(queryOf(c), ["search"]), errors: {} };
  const [search, cursor] = [form.values.search?.toLowerCase() ?? "", c.req.query("cursor")];
  const matches = (await view.beat.tasks.list()).filter(
    ({ name }) => name > (cursor ?? "") && name.toLowerCase().includes(search),
  );
  const items = matches.slice(0, PAGE_SIZE);
  const names = items.map(({ name }) => name);
  const found = { items, cursor: matches.length > PAGE_SIZE ? (names.at(-1) ?? null) : null };
  const [health, pauses] = await Promise.all([
    taskHealth(view.scope, names, RUNS_OF_EACH),
    pausedNames(view),
  ]);
  const empty = (
    <Empty title="No tasks yet">
      <p>
        {view.restricted
          ? "The operator chooses the tasks that you may use."
          : "A task is listed once a node that defines it has started."}
      </p>
    </Empty>
  );
  return view.render(
    <Shell
      section="Tasks"
      title="Tasks"
      subtitle={`The figures are of each task's latest runs, up to ${RUNS_OF_EACH}`}
    >
      <Filters to="/tasks" fields={FILTERS} values={form.values} />
      <Results path="/tasks" {...{ form, cursor, empty }} page={found}>
        <DataTable
          headings={[
            "Task",
            { title: "Recent runs", class: "roomy" },
            { title: "Failed", class: "figure" },
            { title: "Median", class: "figure roomy" },
            { title: "95th percentile", class: "figure roomy" },
            { title: "Pause", unseen: true },
          ]}
        >
          {items.map((task) => (
            <Row task={task} health={health.get(task.name) as TaskHealth} pauses={pauses} />
          ))}
        </DataTable>
      </Results>
    </Shell>,
  );
});

function Row({ task, health, pauses }: { task: Control; health: TaskHealth; pauses: string[] }) {
  const { name, paused } = task;
  const { durations, failed, judged, runs } = health;
  const limits = limitsInWords(task).join(" · ");
  return (
    <tr id={`task-${encodeURIComponent(name)}`}>
      <td>
        <a class="name" href={useView().href(taskPath(name))}>
          {name}
        </a>
        {limits && <small>{limits}</small>}
        {durations && <small class="cramped">Median {formatDuration(durations.median)}</small>}
      </td>
      <td class="roomy">
        <Strip runs={runs.slice(-STRIP)} length={STRIP} />
      </td>
      <td class="figure">
        <span class={failed > 0 ? "error" : undefined}>{failureRate(health) ?? NONE}</span>
        {judged > 0 && (
          <small>
            {failed} of {judged}
          </small>
        )}
      </td>
      <td class="figure roomy">{durations ? formatDuration(durations.median) : NONE}</td>
      <td class="figure roomy">{durations ? formatDuration(durations.p95) : NONE}</td>
      <td>
        <div class="actions trailing">
          {paused && <Badge state="paused" />}
          <PauseButton name={name} pauses={pauses} class="small" />
        </div>
      </td>
    </tr>
  );
}
