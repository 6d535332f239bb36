import type { Run } from "../../../core/model/run.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { capitalize } from "../../../core/timing/words.js";
import { previewTiming } from "../../../operations/schedules/preview.js";
import type { RecentRun } from "../../app/statistics-operations.js";
import { clock, day } from "../format.js";
import { schedulePath } from "../links.js";
import { Action, Hidden, Lead, Post } from "../parts/buttons.js";
import { Chart, type Column, roundUpDuration } from "../parts/charts.js";
import { Badge, Card, Empty, toneOf } from "../parts/display.js";
import { BulkButton } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { type FormState, tidy, trySubmit } from "../posted-form.js";
import { RunTable } from "../runs/table.js";
import { page, useView, type View } from "../view.js";
import { Backfill } from "./backfill.js";
import { Changes } from "./changes.js";
import { Definition } from "./definition.js";
import { describeRun, timingInWords } from "./list.js";
import { scheduleOf } from "./lookup.js";
import { Upcoming } from "./upcoming.js";
import { Why } from "./why.js";

const CHARTED = 48;
const LISTED = 8;

export const scheduleDetail = page(async (view, c) => {
  const { beat, href, mayOperate } = view;
  const schedule = await scheduleOf(view, c);
  const { id, name, tenant, status, problem } = schedule;
  const recent = (await beat.statistics.recent({ ids: [id], limit: CHARTED }))[id] ?? [];
  const why: FormState = { values: { at: tidy(c.req.query("at")) }, errors: {} };
  const [runs, changes, preview, answer] = await Promise.all([
    latestRuns(view, schedule, recent),
    beat.schedules.changes(schedule, { limit: 10, cursor: c.req.query("changes") }),
    status === "active" && tenant !== null
      ? trySubmit({ values: {}, errors: {} }, () => previewTiming(view.scope, {}, schedule))
      : undefined,
    c.req.query("at") === undefined
      ? undefined
      : trySubmit(why, () => beat.schedules.why(schedule, { at: why.values.at || undefined })),
  ]);
  const subtitle = status !== "invalid" && timingInWords(schedule).join(" · ");
  return view.render(
    <Shell
      section="Schedules"
      title={view.tenant === null ? schedule.displayName : name}
      badge={<Badge state={status} />}
      subtitle={subtitle}
      actions={<Actions schedule={schedule} />}
    >
      {problem && (
        <p class={status === "invalid" ? "banner bad" : "banner warn"}>{capitalize(problem)}</p>
      )}
      <div class="sided">
        <div class="stack">
          {recent.some(({ duration }) => duration !== null) && <Durations runs={recent} />}
          <Card
            title="Runs"
            id="runs"
            live
            flush
            aside={<a href={href("/runs", { schedule: name, tenant })}>All its runs</a>}
          >
            {runs.length === 0 ? (
              <Empty title="It has not run yet" />
            ) : (
              <div class="table">
                <RunTable runs={runs} of={schedule} />
              </div>
            )}
          </Card>
          <Changes schedule={schedule} changes={changes} />
          {tenant !== null && mayOperate && (
            <Backfill schedule={schedule} form={{ values: {}, errors: {} }} />
          )}
        </div>
        <div class="stack">
          {preview && (
            <Card title="Next occurrences" id="next" live aside={preview.zone}>
              <Upcoming preview={preview} />
            </Card>
          )}
          <Definition schedule={schedule} />
          {tenant !== null && <Why schedule={schedule} form={why} answer={answer} />}
        </div>
      </div>
    </Shell>,
  );
});

async function latestRuns({ beat }: View, schedule: Schedule, recent: RecentRun[]): Promise<Run[]> {
  const bounds = { limit: LISTED, examine: EXAMINED_PER_PAGE };
  if (schedule.tenant === null)
    return (await beat.runs.list({ schedule: schedule.name, ...bounds })).items;
  const unfinished = await beat.runs.list({ scheduleId: schedule.id, finished: false, ...bounds });
  const ids = [...unfinished.items, ...recent.slice(-LISTED)].map(({ id }) => id);
  return (await beat.runs.list({ ids, limit: LISTED })).items;
}

function Actions({ schedule }: { schedule: Schedule }) {
  if (!useView().mayOperate) return null;
  const to = (action: string) => schedulePath(schedule, action);
  const paused = !schedule.enabled || schedule.status === "paused";
  return (
    <>
      {schedule.tenant !== null && <Action to={to("trigger")}>Run now</Action>}
      <Action to={to(paused ? "resume" : "pause")}>{paused ? "Resume" : "Pause"}</Action>
      {schedule.maxRuns !== null && schedule.runCount > 0 && (
        <Action to={to("reset")}>Reset the count</Action>
      )}
      {schedule.overrides.length > 0 && (
        <Action to={to("reset-to-source")}>Reset to the source</Action>
      )}
      {schedule.sourceId === null && (
        <Post to="/schedules/bulk">
          <Hidden values={{ id: schedule.id }} />
          <BulkButton action="delete">Delete</BulkButton>
        </Post>
      )}
      <Lead to={to("edit")} primary>
        Edit
      </Lead>
    </>
  );
}

function Durations({ runs }: { runs: RecentRun[] }) {
  const { zone, now } = useView();
  const durations = runs.flatMap(({ duration }) => duration ?? []).sort((a, b) => a - b);
  const [median = 0, longest = 0] = [durations[durations.length >> 1], durations.at(-1)];
  const oneDay = day(Number(runs[0]?.scheduledFor), zone, now) === day(now, zone);
  const columns = Array.from({ length: CHARTED }, (_, at): Column => {
    const run = runs[at];
    if (!run) return { parts: [], tip: "" };
    const time = +run.scheduledFor;
    const label = oneDay
      ? clock(time, zone)
      : `${day(time, zone, now).slice(4)} ${clock(time, zone)}`;
    return {
      parts: [[toneOf(run.state), run.duration || Number.MIN_VALUE]],
      tip: describeRun(run, zone),
      label: at % 8 === 0 ? label : undefined,
    };
  });
  const summary = `Last ${counted(runs.length, "run")}: median ${formatDuration(median)}, longest ${formatDuration(longest)}`;
  return (
    <Card title="Durations" id="durations" live aside={summary}>
      <Chart
        summary={summary}
        scale={{ top: roundUpDuration(longest), format: formatDuration }}
        columns={columns}
      />
    </Card>
  );
}
