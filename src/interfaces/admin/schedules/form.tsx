import { isDeclaredByApp } from "../../../core/model/owner.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { TIMING_KINDS } from "../../../core/timing/kinds.js";
import type { TenantMatches } from "../choices.js";
import { InputCard, type ShownInput } from "../input/section.js";
import { schedulePath } from "../links.js";
import { Card } from "../parts/display.js";
import {
  type Choices,
  Field,
  Fields,
  MoreFields,
  Submit,
  Suggestions,
} from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import type { FieldSpec, FormState } from "../posted-form.js";
import { Redraw, RedrawnPart } from "../redraw.js";
import { useView } from "../view.js";
import { BUILT } from "./builder/fields.js";
import { BuilderPanel } from "./builder/panel.js";
import { FAN_OUT_RULE, TargetPicker } from "./fan-out-targets.js";
import {
  controlsFor,
  groupsFor,
  ON_CLOSED_DAY,
  TEXT_FILTERS,
  TIMINGS,
  ZONE,
} from "./form-fields.js";
import { boundPath } from "./lookup.js";
import { type TimingPreview, TimingPreviewPanel } from "./preview.js";

export interface Editing {
  schedule: Schedule;
  /** The version and the fingerprint of what the form began with. */
  version: string;
  opened: string;
}

interface FormProps {
  form: FormState;
  editing: Editing | undefined;
  preview: TimingPreview;
  choices: Choices;
  calendar: FieldSpec;
  input: ShownInput;
  /** Only for the operator. */
  targets: TenantMatches | undefined;
}

export function ScheduleForm(props: FormProps) {
  const { form, editing, preview, choices, input, targets } = props;
  const view = useView();
  const groups = groupsFor(view);
  const basics = groups.basics.flatMap((field): FieldSpec[] =>
    field.name === "tenant" ? [FAN_OUT_RULE, field] : [field],
  );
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
        fields={[...controlsFor(view), ...input.fields]}
        hidden={{ version: editing?.version, opened: editing?.opened }}
      >
        <div class="stack">
          <Card title="Schedule">
            <Fields fields={basics} form={form} />
            {targets && <TargetPicker form={form} offered={targets} />}
          </Card>
          <TimingCard form={form} calendar={props.calendar} />
        </div>
        <div class="side">
          <Card
            title="When it fires"
            aside={
              <Redraw id="update-preview" form={form} scriptless>
                Update
              </Redraw>
            }
          >
            <div id="outlook" class="stack" data-preview={view.href(previewPath)}>
              <TimingPreviewPanel preview={preview} form={form} />
            </div>
          </Card>
        </div>
        <div class="stack">
          <InputCard form={form} input={input} />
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
      <Suggestions {...choices} zones tenantsZone />
    </Shell>
  );
}

const KINDS = [[BUILT, "Repeat"], ...TIMING_KINDS.map((kind) => [kind, TIMINGS[kind].label])];

function TimingCard({ form, calendar }: { form: FormState; calendar: FieldSpec }) {
  return (
    <Card title="Timing" id="timing">
      <fieldset class="segments">
        <legend class="unseen">Kind of timing</legend>
        {KINDS.map(([kind, label]) => (
          <label>
            <input type="radio" name="kind" value={kind} checked={form.values.kind === kind} />
            {label}
          </label>
        ))}
      </fieldset>
      <div data-kind={BUILT}>
        <BuilderPanel form={form} />
      </div>
      {TIMING_KINDS.map((kind) => (
        <div data-kind={kind}>
          <Fields fields={TIMINGS[kind].fields} form={form} />
        </div>
      ))}
      <div class="for-text-timings">
        <Fields fields={TEXT_FILTERS} form={form} />
      </div>
      <div class="fields">
        <RedrawnPart id="calendar-choice" follows="tenant">
          <Field
            field={{ hint: "Its weekends and holidays are closed days.", ...calendar }}
            form={form}
          />
        </RedrawnPart>
        <Field field={ON_CLOSED_DAY} form={form} />
        <Field field={ZONE} form={form} />
      </div>
    </Card>
  );
}
