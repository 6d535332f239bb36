import type { Child } from "hono/jsx";
import { isDeclaredByApp } from "../../../core/model/owner.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { TIMING_KINDS } from "../../../core/timing/kinds.js";
import { capitalize } from "../../../core/timing/words.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import type { Preview } from "../../../operations/schedules/preview.js";
import { schedulePath } from "../links.js";
import { Hidden, Post } from "../parts/buttons.js";
import { Card } from "../parts/display.js";
import {
  type Choices,
  Fields,
  FormError,
  MoreFields,
  Submit,
  Suggestions,
} from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import type { FormState } from "../posted-form.js";
import { useView } from "../view.js";
import { groupsFor, TIMINGS, ZONE } from "./form-fields.js";
import { Upcoming } from "./upcoming.js";

export interface Editing {
  schedule: Schedule;
  /** The version and the fingerprint of what the form began with. */
  version: string;
  opened: string;
}

/** A preview, the reason why there is none, or nothing while no timing has been typed. */
export type TimingPreview = Preview | string | undefined;

interface FormProps {
  form: FormState;
  editing: Editing | undefined;
  preview: TimingPreview;
  choices: Choices;
  warning?: Child;
}

export function ScheduleForm({ form, editing, preview, choices, warning }: FormProps) {
  const view = useView();
  const groups = groupsFor(view);
  const schedule = editing?.schedule;
  const previewPath = schedule ? schedulePath(schedule, "preview") : "/schedules/preview";
  return (
    <Shell section="Schedules" title={schedule ? `Edit ${schedule.name}` : "New schedule"}>
      {warning}
      <FormError form={form} />
      {schedule && isDeclaredByApp(schedule) && !schedule.editable && (
        <p class="banner warn">
          This schedule is declared in code and is not editable, so a deploy may put it back as
          declared.
        </p>
      )}
      <Post to={schedule ? schedulePath(schedule, "edit") : "/schedules/new"} class="sided">
        <Hidden values={{ version: editing?.version, opened: editing?.opened }} />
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
      </Post>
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
      <Upcoming preview={preview} />
    </>
  );
}
