import type { Run } from "../../../core/model/run.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import { type Schedule, TENANT_IS_PAUSED } from "../../../core/model/schedule.js";
import { capitalize } from "../../../core/timing/words.js";
import { type Obstacles, scheduleObstacles } from "../../../operations/diagnosis/obstacles.js";
import { previewSave } from "../../../operations/schedules/preview-save.js";
import { hasOwnPause, whatHoldsBack } from "../../app/reports.js";
import type { RecentRun } from "../../app/statistics-operations.js";
import { LiftPause } from "../controls.js";
import { withQuery } from "../links.js";
import { Action, Lead } from "../parts/buttons.js";
import { Badge, Card, Empty } from "../parts/display.js";
import { Shell } from "../parts/shell.js";
import { type FormState, tidy, trySubmit } from "../posted-form.js";
import { RunTable, retriesOf } from "../runs/table.js";
import { page, useView, type View } from "../view.js";
import { Backfill } from "./backfill.js";
import { Changes } from "./changes.js";
import { Copies, summarizeCopies } from "./copies.js";
import { Definition } from "./definition.js";
import { CHARTED, Durations } from "./durations.js";
import { fieldsFor } from "./form-fields.js";
import { overridesInWords } from "./form-values.js";
import { timingInWords } from "./list.js";
import { boundPath, missingSchedule, scheduleAt, scheduleNamed } from "./lookup.js";
import { Upcoming, Warnings } from "./upcoming.js";
import { Why } from "./why.js";

const LISTED = 8;

export const scheduleDetail = page(async (view, c) => {
  const { beat, href, mayOperate } = view;
  const schedule =
    (await scheduleAt(view, c)) ?? (await scheduleNamed(view, c)) ?? missingSchedule(c);
  const { id, name, tenant, status } = schedule;
  // With its id in the address, the page follows the schedule through a rename.
  if (!c.req.query("schedule")) view.here = withQuery(view.here ?? "", { schedule: id });
  const obstacles = await scheduleObstacles(view.scope, schedule);
  const recent = (await beat.statistics.recent({ ids: [id], limit: CHARTED }))[id] ?? [];
  const why: FormState = {
    values: { at: tidy(c.req.query("at")) },
    errors: {},
    zone: schedule.zone,
  };
  const [runs, changes, preview, answer] = await Promise.all([
    latestRuns(view, schedule, recent),
    beat.schedules.changes(schedule, { limit: 10, cursor: c.req.query("changes") }),
    status === "active" && tenant !== null
      ? trySubmit({ values: {}, errors: {} }, () => previewSave(view.scope, {}, schedule))
      : undefined,
    c.req.query("at") === undefined
      ? undefined
      : trySubmit(why, () => beat.schedules.why(schedule, { at: why.values.at || undefined })),
  ]);
  const retries = await retriesOf(view, runs);
  const copies = tenant === null && (await summarizeCopies(view, schedule));
  const subtitle = status !== "invalid" && timingInWords(schedule, view.zone).join(" · ");
  return view.render(
    <Shell
      section="Schedules"
      title={view.tenant === null ? schedule.displayName : name}
      badge={<Badge state={status} />}
      subtitle={subtitle}
      actions={<Actions schedule={schedule} obstacles={obstacles} />}
    >
      <ObstacleNotices schedule={schedule} obstacles={obstacles} />
      <Warnings schedule={schedule} />
      <div class="sided" id="schedule">
        <div class="stack">
          {copies && <Copies {...copies} />}
          {recent.some(({ duration }) => duration !== null) && <Durations runs={recent} />}
          <Card
            title="Runs"
            id="runs"
            flush
            aside={<a href={href("/runs", { schedule: name, tenant })}>All its runs</a>}
          >
            {runs.length === 0 ? (
              <Empty title="It has not run yet" />
            ) : (
              <RunTable runs={runs} of={schedule} retries={retries} />
            )}
          </Card>
          <Changes schedule={schedule} changes={changes} editable={!obstacles.edit} />
          {mayOperate && !obstacles.run && <Backfill schedule={schedule} />}
        </div>
        <div class="stack">
          {preview && (
            <Card title="Next occurrences" id="next" aside={preview.zone}>
              <Upcoming preview={preview} />
            </Card>
          )}
          <Definition schedule={schedule} />
          {tenant !== null && <Why {...{ schedule, obstacles, answer }} form={why} />}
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

interface Offered {
  schedule: Schedule;
  obstacles: Obstacles;
}

/** Why it does not fire or cannot be edited here, and who can change that. */
function ObstacleNotices({ schedule, obstacles }: Offered) {
  const { now, words, mayOperate } = useView();
  const { status, problem, tenant, task, zone } = schedule;
  const heldByOthers = status === "paused" && !hasOwnPause(schedule, now);
  const text = heldByOthers ? whatHoldsBack(schedule) : problem;
  const ofTenant = heldByOthers && tenant !== null && problem === TENANT_IS_PAUSED;
  return (
    <>
      {text && (
        <div id="problem" class={`banner actions ${status === "invalid" ? "bad" : "warn"}`}>
          <p>{capitalize(words(ofTenant ? problem : text, zone))}.</p>
          {ofTenant && <LiftPause reason="tenant_paused" tenant={tenant} task={task} />}
        </div>
      )}
      {mayOperate && obstacles.edit && (
        <p id="fixed" class="muted">
          It cannot be edited here: {obstacles.edit}.
        </p>
      )}
    </>
  );
}

/** A button is left out where its action would be refused. */
function Actions({ schedule, obstacles }: Offered) {
  const view = useView();
  const { id, version, status, maxRuns, runCount } = schedule;
  const button = (page: string, words: string) => (
    <Action to={boundPath(schedule, page)} fields={{ seen: version }}>
      {words}
    </Action>
  );
  const pausable = !obstacles.pause && status !== "retired";
  return (
    <>
      {!obstacles.run && button("trigger", "Run now")}
      {pausable &&
        (hasOwnPause(schedule, view.now) ? button("resume", "Resume") : button("pause", "Pause"))}
      {!obstacles.reset && maxRuns !== null && runCount > 0 && button("reset", "Reset the count")}
      {overridesInWords(schedule, fieldsFor(view)).length > 0 &&
        button("reset-to-source", "Reset to the source")}
      {!obstacles.remove && (
        <Action to="/schedules/bulk" fields={{ id: `${id}@${version}`, do: "delete" }}>
          Delete
        </Action>
      )}
      {!obstacles.edit && (
        <Lead to={boundPath(schedule, "edit")} primary>
          Edit
        </Lead>
      )}
    </>
  );
}
