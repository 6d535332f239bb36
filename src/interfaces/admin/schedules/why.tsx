import type { Schedule } from "../../../core/model/schedule.js";
import type { Obstacles } from "../../../operations/diagnosis/obstacles.js";
import type { Explanation } from "../../app/diagnosis-operations.js";
import { hasOwnPause } from "../../app/reports.js";
import { timeField } from "../choices.js";
import { LiftPause } from "../controls.js";
import { Action, Hidden } from "../parts/buttons.js";
import { Card, Code } from "../parts/display.js";
import { Field } from "../parts/form-controls.js";
import type { FormState } from "../posted-form.js";
import { useView } from "../view.js";
import { boundPath } from "./lookup.js";

interface WhyProps {
  schedule: Schedule;
  obstacles: Obstacles;
  form: FormState;
  answer: Explanation | undefined;
}

export function Why({ schedule, obstacles, form, answer }: WhyProps) {
  const { href, tenant, words } = useView();
  const field = {
    ...timeField("at", "Time"),
    hint: `In ${schedule.zone}. Left empty, the latest occurrence.`,
  };
  return (
    <Card title="Why did it not run at…" id="why">
      <form class="inline" method="get" action={`${href("/schedules/show")}#why`}>
        <Hidden values={{ name: schedule.name, tenant: schedule.tenant }} />
        <Field field={field} form={form} />
        <button type="submit">Explain</button>
      </form>
      {form.errors[""] && <p class="banner bad">{words(form.errors[""], schedule.zone)}</p>}
      {answer && (
        <>
          <p class={answer.ok ? "banner good" : "banner warn"} role="status">
            {words(answer.answer, schedule.zone)}{" "}
            {answer.run && <a href={href(`/runs/${answer.run.id}`)}>See the run</a>}
          </p>
          <Mends {...{ schedule, obstacles, answer }} />
          {tenant === null && answer.mends.length > 0 && <Code text={answer.mends.join("\n")} />}
        </>
      )}
    </Card>
  );
}

/** A button for each of the answer's commands that the admin can carry out. */
function Mends({ schedule, obstacles, answer }: Omit<WhyProps, "form"> & { answer: Explanation }) {
  const { now, mayStart } = useView();
  const { kind, run, occurrence, mends } = answer;
  const advises = (command: string) =>
    mends.some((mend) => mend.startsWith(`tidebeat ${command} `));
  const [from, to] = run?.skipped ? [run.scheduledFor, run.skipped.to] : [occurrence, occurrence];
  return (
    <div class="actions">
      {advises("schedule resume") && hasOwnPause(schedule, now) && !obstacles.pause && (
        <Action to={boundPath(schedule, "resume")} fields={{ seen: schedule.version }}>
          Resume the schedule
        </Action>
      )}
      {["tenant", "task", "queue"].some((what) => advises(`${what} resume`)) && (
        <LiftPause {...(run ?? { task: schedule.task })} tenant={answer.tenant} reason={kind} />
      )}
      {advises("run retry") && run?.finishedAt && mayStart(run.task) && (
        <Action to={`/runs/${run.id}/retry`}>Retry the run</Action>
      )}
      {advises("schedule backfill") && !obstacles.run && (
        <Action
          to={boundPath(schedule, "backfill")}
          fields={{ from: from?.toISOString(), to: to?.toISOString() }}
        >
          Backfill it
        </Action>
      )}
    </div>
  );
}
