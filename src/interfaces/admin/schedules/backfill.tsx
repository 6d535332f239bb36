import type { Schedule } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { schedulePath } from "../links.js";
import { Post } from "../parts/buttons.js";
import { Confirm, isConfirmed } from "../parts/confirm.js";
import { Card, DateTime, Facts } from "../parts/display.js";
import { Field, FormError } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import {
  type FieldSpec,
  type FormState,
  postedForm,
  trySubmit,
  typedValues,
} from "../posted-form.js";
import { page } from "../view.js";
import { scheduleOf } from "./lookup.js";

export const timeField = (name: string, label: string): FieldSpec => ({
  name,
  label,
  placeholder: "YYYY-MM-DD HH:MM",
});

const FORCE: FieldSpec = { name: "force", label: "Backfill all the same", kind: "check" };

export function Backfill({ schedule, form }: { schedule: Schedule; form: FormState }) {
  return (
    <Card title="Backfill">
      <Post to={schedulePath(schedule, "backfill")} class="stack">
        <p class="muted">
          Runs the occurrences in a range that have not run. Times are in {schedule.zone}.
        </p>
        <div class="inline">
          <Field field={timeField("from", "From")} form={form} />
          <Field field={timeField("to", "To")} form={form} />
          <button type="submit">Count the runs</button>
        </div>
        {(form.errors.force || form.values.force) && <Field field={FORCE} form={form} />}
      </Post>
    </Card>
  );
}

export const backfillPage = page(async (view, c) => {
  const schedule = await scheduleOf(view, c);
  const posted = await postedForm(c);
  const form: FormState = { values: typedValues(posted, ["from", "to", "force"]), errors: {} };
  const { from = "", to = "", force } = form.values;
  const options = { from, to, force: Boolean(force), dryRun: !isConfirmed(posted) };
  const result = await trySubmit(form, () => view.beat.schedules.backfill(schedule, options));
  if (result && !result.dryRun)
    return view.redirect(schedulePath(schedule), "enqueued", result.count);
  if (!result || result.count === 0) {
    return view.render(
      <Shell section="Schedules" title={schedule.name} narrow>
        <FormError form={form} />
        {result && (
          <p class="banner warn" role="status">
            Nothing to backfill: {counted(result.alreadyRan, "occurrence")} in this range ran
            already.
          </p>
        )}
        <Backfill schedule={schedule} form={form} />
      </Shell>,
      result ? 200 : 400,
    );
  }
  return view.render(
    <Confirm
      section="Schedules"
      question={`Backfill ${counted(result.count, "run")}?`}
      answer="Backfill"
      to={schedulePath(schedule, "backfill")}
      back={schedulePath(schedule)}
      fields={Object.entries(form.values)}
    >
      <Facts
        facts={{
          Schedule: schedule.displayName,
          First: <DateTime at={result.first} />,
          Last: <DateTime at={result.last} />,
          "Ran already": result.alreadyRan > 0 && counted(result.alreadyRan, "occurrence"),
        }}
      />
    </Confirm>,
  );
});
