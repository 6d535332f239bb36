import { isDeclaredByApp } from "../../../core/model/owner.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { TIMING_KINDS } from "../../../core/timing/kinds.js";
import { capitalize } from "../../../core/timing/words.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import type { SavePreview } from "../../../operations/schedules/preview-save.js";
import { schedulePath } from "../links.js";
import { Card } from "../parts/display.js";
import { type Choices, Fields, MoreFields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import type { FormState } from "../posted-form.js";
import { useView } from "../view.js";
import { fieldsFor, groupsFor, TIMINGS, ZONE } from "./form-fields.js";
import { boundPath } from "./lookup.js";
import { Upcoming, Warnings } from "./upcoming.js";

export interface Editing {
  schedule: Schedule;
  /** The version and the fingerprint of what the form began with. */
  version: string;
  opened: string;
}

/** A preview, the reason why there is none, or nothing while no timing has been typed. */
export type TimingPreview = SavePreview | string | undefined;

interface FormProps {
  form: FormState;
  editing: Editing | undefined;
  preview: TimingPreview;
  choices: Choices;
}

export function ScheduleForm({ form, editing, preview, choices }: FormProps) {
  const view = useView();
  const groups = groupsFor(view);
  const schedule = editing?.schedule;
  const previewPath = schedule ? boundPath(schedule, "preview") : "/schedules/preview";
  return (
    <Shell section="Schedules" title={schedule ? `Edit ${schedule.name}` : "New schedule"}>
      {schedule && isDeclaredByApp(schedule) && !schedule.editable && (
        <p class="banner warn">
          This schedule is declared in code and is not editable, so a deploy may put it back as
          declared.
        </p>
      )}
      <TypedForm
        to={schedule ? boundPath(schedule, "edit") : "/schedules/new"}
        class="sided"
        form={form}
        fields={fieldsFor(view)}
        hidden={{ version: editing?.version, opened: editing?.opened }}
      >
        <div class="stack">
          <Card title="Schedule">
            <Fields fields={groups.basics} form={form} />
          </Card>
          <Card title="Timing" id="timing">
            <fieldset class="segments">
              <legend class="unseen">Kind of timing</legend>
              {TIMING_KINDS.map((kind) => (
                <label>
                  <input
                    type="radio"
                    name="kind"
                    value={kind}
                    checked={form.values.kind === kind}
                  />
                  {TIMINGS[kind].label}
                </label>
              ))}
            </fieldset>
            {TIMING_KINDS.map((kind) => (
              <div data-kind={kind}>
                <Fields fields={TIMINGS[kind].fields} form={form} />
              </div>
            ))}
            <Fields fields={[ZONE]} form={form} />
          </Card>
        </div>
        <div class="side">
          <Card title="When it fires">
            <div
              id="outlook"
              class="stack"
              aria-live="polite"
              data-preview={view.href(previewPath)}
            >
              <TimingPreviewPanel preview={preview} />
            </div>
          </Card>
        </div>
        <div class="stack">
          <Card title="Arguments">
            <Fields fields={groups.arguments} form={form} />
          </Card>
          <MoreFields title="Bounds" fields={groups.bounds} form={form} />
          <MoreFields title="Policies" fields={groups.policies} form={form} />
          <MoreFields title="Routing" fields={groups.routing} form={form} />
          <MoreFields title="Sharing" fields={groups.sharing} form={form} />
          <MoreFields title="Notes" fields={groups.notes} form={form} />
          <Submit back={schedule ? schedulePath(schedule) : "/schedules"}>
            {schedule ? "Save" : "Create schedule"}
          </Submit>
        </div>
      </TypedForm>
      <Suggestions {...choices} zones />
    </Shell>
  );
}

export function TimingPreviewPanel({ preview }: { preview: TimingPreview }) {
  const { now } = useView();
  if (preview === undefined)
    return <p class="muted">Type a timing to see it in words, with its next occurrences.</p>;
  if (typeof preview === "string") return <p class="error">{capitalize(preview)}</p>;
  return (
    <>
      <div>
        <p class="summary">{preview.summary.replace(` (${preview.zone})`, "")}</p>
        <p class="muted">
          {preview.zone} ({formatOffset(offsetAt(preview.zone, now))})
        </p>
      </div>
      {preview.schedule.status === "paused" && !preview.schedule.nextRunAt && (
        <p class="banner warn">It is paused, so it will not fire at these times.</p>
      )}
      {preview.runsAtOnce && <p class="banner warn">This time is past, so it will run at once.</p>}
      <Warnings schedule={preview.schedule} />
      <Upcoming preview={preview} />
    </>
  );
}
