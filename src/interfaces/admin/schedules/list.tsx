import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { type ScheduleFilter, STATUSES } from "../../../core/model/schedule-input.js";
import { counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { capitalize } from "../../../core/timing/words.js";
import type { RecentRun } from "../../app/statistics-operations.js";
import { choicesOf } from "../choices.js";
import { schedulePath } from "../links.js";
import { Lead } from "../parts/buttons.js";
import { Badge, Empty, Relative, toneOf } from "../parts/display.js";
import { Suggestions } from "../parts/form-controls.js";
import { BulkButton, Filters, PAGE_SIZE, Results, Tick, TickAll } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import {
  type FieldSpec,
  namesOf,
  queryOf,
  trySubmit,
  typedValues,
  withoutEmpty,
} from "../posted-form.js";
import { type PageRequest, page, useView, type View } from "../view.js";
import { readLabels, tenantsInWords } from "./form-values.js";

const STRIP = 16;

const FILTERS: FieldSpec[] = [
  { name: "search", label: "Search", placeholder: "Name or task", wide: true },
  {
    name: "status",
    label: "Status",
    options: [["", "Any"], ...STATUSES.map((status) => [status, capitalize(status)] as const)],
  },
  { name: "task", label: "Task", list: "tasks" },
  { name: "tenant", label: "Tenant", list: "tenants" },
  { name: "labels", label: "Label", placeholder: "key=value" },
];

const filtersOf = (view: View) =>
  FILTERS.filter(({ name }) => name !== "tenant" || view.tenant === null);

export const scheduleFilters = (view: View, c: PageRequest) =>
  typedValues(queryOf(c), namesOf(filtersOf(view)));

export const scheduleList = page(async (view, c) => {
  const { beat } = view;
  const form = { values: scheduleFilters(view, c), errors: {} };
  const cursor = c.req.query("cursor");
  const found = await trySubmit(form, async () => {
    const { labels, ...match } = withoutEmpty(form.values);
    const filter = { ...match, labels: labels && readLabels(labels) } as ScheduleFilter;
    return beat.schedules.list({ ...filter, cursor, limit: PAGE_SIZE, examine: EXAMINED_PER_PAGE });
  });
  const schedules = found?.items ?? [];
  const recent = await beat.statistics.recent({ ids: schedules.map(({ id }) => id), limit: STRIP });
  const buttons = (
    <>
      <BulkButton action="enable">Enable</BulkButton>
      <BulkButton action="disable">Disable</BulkButton>
      <BulkButton action="run">Run now</BulkButton>
      <BulkButton action="delete" class="danger">
        Delete
      </BulkButton>
    </>
  );
  const empty = (
    <Empty title="No schedules yet">
      <p>A schedule runs a task by a timing: an interval, a cron, a sunrise or a date.</p>
      <Lead to="/schedules/new">Create the first</Lead>
    </Empty>
  );
  return view.render(
    <Shell
      section="Schedules"
      title="Schedules"
      actions={
        <Lead to="/schedules/new" primary creates>
          New schedule
        </Lead>
      }
    >
      <Filters to="/schedules" fields={filtersOf(view)} values={form.values} />
      <Suggestions {...(await choicesOf(view))} />
      <Results
        path="/schedules"
        {...{ form, cursor, empty }}
        page={found}
        bulk={{ to: "/schedules/bulk", buttons }}
      >
        <table>
          <thead>
            <tr>
              <TickAll />
              <th>Schedule</th>
              {view.tenant === null && <th class="roomy">Tenant</th>}
              <th class="roomy">Timing</th>
              <th class="roomy">Recent runs</th>
              <th>Next run</th>
            </tr>
          </thead>
          <tbody>
            {schedules.map((schedule) => (
              <Row schedule={schedule} recent={recent[schedule.id] ?? []} />
            ))}
          </tbody>
        </table>
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

function Row({ schedule, recent }: { schedule: Schedule; recent: RecentRun[] }) {
  const { href, tenant } = useView();
  const { name, status } = schedule;
  const [timing, zone] = status === "invalid" ? [schedule.problem] : timingInWords(schedule);
  const isSource = schedule.tenant === null;
  const owner = schedule.tenant ?? tenantsInWords(schedule);
  return (
    <tr>
      <Tick id={schedule.id} label={schedule.displayName} />
      <td>
        <a class="name" href={href(schedulePath(schedule))}>
          {name}
        </a>
        <small class="code">{schedule.task}</small>
        <small class="cramped">
          {tenant === null && owner !== "public" && `${owner} · `}
          {timing}
          {zone && ` (${zone})`}
        </small>
      </td>
      {tenant === null && <td class={owner === "public" ? "roomy muted" : "roomy"}>{owner}</td>}
      <td class="roomy">
        {timing}
        {zone && <small>{zone}</small>}
      </td>
      <td class="roomy">{!isSource && <Strip runs={recent} length={STRIP} />}</td>
      <td class="tight">
        {status !== "active" && <Badge state={status} />}
        {status === "active" &&
          (isSource ? <span class="muted">By tenant</span> : <Relative at={schedule.nextRunAt} />)}
        {!isSource && (
          <div class="cramped">
            <Strip runs={recent.slice(-STRIP / 2)} length={STRIP / 2} />
          </div>
        )}
      </td>
    </tr>
  );
}

/** The timing, and apart from it the zone, where that matters. */
export function timingInWords({ summary }: Schedule): string[] {
  const [, words, zone] = /^(.*) \(([\w/+-]+|each tenant's zone)\)$/s.exec(summary) ?? [];
  return words && zone ? [words, capitalize(zone)] : [summary];
}

function Strip({ runs, length }: { runs: RecentRun[]; length: number }) {
  const { zone } = useView();
  const failed = runs.filter(({ state }) => state === "failed").length;
  const label =
    runs.length > 0 ? `${failed} of the last ${counted(runs.length, "run")} failed` : "No runs yet";
  return (
    <span class="strip" role="img" aria-label={label}>
      {Array.from({ length: length - runs.length }, () => (
        <i />
      ))}
      {runs.map((run) => (
        <i class={toneOf(run.state)} data-tip={describeRun(run, zone)} />
      ))}
    </span>
  );
}

export function describeRun({ scheduledFor, state, duration }: RecentRun, zone: string): string {
  const took = duration === null ? "" : ` in ${formatDuration(duration)}`;
  return `${formatInZone(+scheduledFor, zone)}\n${capitalize(state)}${took}`;
}
