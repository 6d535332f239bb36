import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { isUnowned } from "../../../core/model/owner.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { capitalize } from "../../../core/timing/words.js";
import { countMatchingSchedules } from "../../../operations/schedules/find.js";
import type { RecentRun } from "../../app/statistics-operations.js";
import { choicesOf } from "../choices.js";
import { schedulePath, withQuery } from "../links.js";
import { Action, Lead } from "../parts/buttons.js";
import { Badge, Empty, Relative, toneOf } from "../parts/display.js";
import { Suggestions } from "../parts/form-controls.js";
import { BulkButton, Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable, Tick } from "../parts/table.js";
import { trySubmit, type Values } from "../posted-form.js";
import { page, useView } from "../view.js";
import { scheduleFilterFields, scheduleFilters, scheduleMatchOf } from "./filters.js";
import { tenantsInWords } from "./form-values.js";

/** How many of the latest runs a row shows. */
export const STRIP = 16;

export const scheduleList = page(async (view, c) => {
  const { beat } = view;
  const form = { values: scheduleFilters(view, c), errors: {} };
  const cursor = c.req.query("cursor");
  const found = await trySubmit(form, () => {
    const bounds = { cursor, limit: PAGE_SIZE, examine: EXAMINED_PER_PAGE };
    return beat.schedules.list({ ...scheduleMatchOf(form.values), ...bounds });
  });
  const total =
    found && (cursor || found.cursor)
      ? await countMatchingSchedules(view.scope, scheduleMatchOf(form.values), EXAMINED_PER_PAGE)
      : { count: found?.items.length ?? 0, exact: true };
  const schedules = found?.items ?? [];
  const recent = await beat.statistics.recent({ ids: schedules.map(({ id }) => id), limit: STRIP });
  const isRemovable = (each: Schedule) =>
    each.sourceId === null && (!view.restricted || (isUnowned(each) && view.mayStart(each.task)));
  // Within one tenant, "all that match" reaches its copies, and one that is refused stops them all.
  const allRemovable =
    (view.tenant === null && !form.values.tenant) || schedules.every(isRemovable);
  const buttons = (
    <>
      <BulkButton action="pause">Pause</BulkButton>
      <BulkButton action="resume">Resume</BulkButton>
      {schedules.some(({ task }) => view.mayStart(task)) && (
        <BulkButton action="run">Run now</BulkButton>
      )}
      {schedules.some(isRemovable) && (
        <BulkButton action="delete" class="danger">
          Delete
        </BulkButton>
      )}
    </>
  );
  const empty = (
    <Empty title="No schedules yet">
      <p>A schedule runs a task by a timing: an interval, a cron, a sunrise or a date.</p>
      {view.mayStart() && <Lead to="/schedules/new">Create the first</Lead>}
    </Empty>
  );
  return view.render(
    <Shell
      section="Schedules"
      title="Schedules"
      actions={
        view.mayStart() && (
          <Lead to="/schedules/new" primary creates>
            New schedule
          </Lead>
        )
      }
    >
      <Filters to="/schedules" fields={scheduleFilterFields(view)} values={form.values} />
      <Suggestions {...(await choicesOf(view))} />
      <Results
        path="/schedules"
        {...{ form, cursor, empty }}
        page={found}
        bulk={{ to: "/schedules/bulk", buttons }}
        extra={<AllMatches values={form.values} {...total} removable={allRemovable} />}
      >
        <DataTable
          ticks
          headings={[
            "Schedule",
            view.tenant === null && { title: "Tenant", class: "roomy" },
            { title: "Timing", class: "roomy" },
            { title: "Recent runs", class: "roomy" },
            "Next run",
          ]}
        >
          {schedules.map((schedule) => (
            <Row schedule={schedule} recent={recent[schedule.id] ?? []} />
          ))}
        </DataTable>
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

function AllMatches(props: { values: Values; count: number; exact: boolean; removable: boolean }) {
  const { values, count, exact } = props;
  const verbs = props.removable ? ["pause", "resume", "delete"] : ["pause", "resume"];
  return (
    <>
      <span class="muted total">
        {exact ? "" : "At least "}
        {counted(count, "schedule")}
      </span>
      {verbs.map((verb) => (
        <Action to={withQuery(`/schedules/${verb}-all`, values)} class="quiet small">
          {capitalize(verb)} all that match
        </Action>
      ))}
    </>
  );
}

function Row({ schedule, recent }: { schedule: Schedule; recent: RecentRun[] }) {
  const { href, tenant, zone: pageZone, words } = useView();
  const { name, status } = schedule;
  const [timing, zone] =
    status === "invalid" ? [words(schedule.problem ?? "")] : timingInWords(schedule, pageZone);
  const isSource = schedule.tenant === null;
  const owner = schedule.tenant ?? tenantsInWords(schedule);
  return (
    <tr id={`schedule-${schedule.id}`}>
      <Tick id={`${schedule.id}@${schedule.version}`} label={schedule.displayName} />
      <td>
        <a class="name" href={href(schedulePath(schedule))}>
          {name}
        </a>
        <small class="code">{schedule.task}</small>
        <small class="cramped">
          {tenant === null && owner !== PUBLIC_TENANT && `${owner} · `}
          {timing}
          {zone && ` (${zone})`}
        </small>
      </td>
      {tenant === null && (
        <td class={owner === PUBLIC_TENANT ? "roomy muted" : "roomy"}>{owner}</td>
      )}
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
export function timingInWords(schedule: Schedule, pageZone: string): string[] {
  const { summary } = schedule;
  const [, words, zone] = /^(.*) \(([\w/+-]+|each tenant's zone)\)$/s.exec(summary) ?? [];
  if (words && zone) return [words, capitalize(zone)];
  // A summary leaves UTC unsaid, which misleads a reader in any other zone.
  const wallTimes = /\d:\d\d/.test(summary) || schedule.every === null || schedule.aligned;
  const unsaid = schedule.zone === "UTC" && pageZone !== "UTC" && !summary.includes("UTC");
  return wallTimes && unsaid ? [summary, "UTC"] : [summary];
}

export function Strip({ runs, length }: { runs: RecentRun[]; length: number }) {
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
