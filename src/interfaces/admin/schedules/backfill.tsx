import type { Schedule } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { parseInstant, toIso } from "../../../core/timing/instant.js";
import { backfillNotes, fallsShort, fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { timeField } from "../choices.js";
import { withTimesIn } from "../format.js";
import { schedulePath } from "../links.js";
import { Post } from "../parts/buttons.js";
import { Card } from "../parts/display.js";
import { Field, Fields, Submit } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  readFields,
  required,
  typedValues,
} from "../posted-form.js";
import { statusOfForm, submitForm } from "../submit.js";
import { boundPath, scheduleOf } from "./lookup.js";

const RANGE = [timeField("from", "From"), timeField("to", "To")];
const FORCE: FieldSpec = { name: "force", label: "Backfill all the same", kind: "check" };

const explanation = ({ zone }: Schedule) =>
  `Runs the occurrences in a range that have not run. Times are in ${zone}.`;

export function Backfill({ schedule }: { schedule: Schedule }) {
  return (
    <Card title="Backfill" id="backfill">
      <Post to={boundPath(schedule, "backfill")} class="stack" id="backfill-form">
        <p class="muted">{explanation(schedule)}</p>
        <div class="inline">
          {RANGE.map((field) => (
            <Field field={field} form={{ values: {}, errors: {} }} />
          ))}
          <button type="submit">Count the runs</button>
        </div>
      </Post>
    </Card>
  );
}

export const submitBackfill = action(async (view, { c, posted }) => {
  const schedule = await scheduleOf(view, c);
  const { zone } = schedule;
  const values = typedValues(posted, ["from", "to", "force"]);
  const form: FormState = { values, errors: {}, zone };
  const range = { from: values.from ?? "", to: values.to ?? "", force: Boolean(values.force) };
  let counting: Awaited<ReturnType<typeof view.beat.schedules.backfill>> | undefined;
  const result = await submitForm(view, form, posted, {
    input: readFields(form, RANGE, (field, text) =>
      parseInstant(required(field, text), zone, field.name),
    ),
    async question() {
      counting = await view.beat.schedules.backfill(schedule, { ...range, dryRun: true });
      const { count, first, last } = counting;
      if (!first || !last) return undefined;
      const span = count === 1 ? toIso(+first) : `${toIso(+first)} to ${toIso(+last)}`;
      const title = `Backfill ${counted(count, "run")}?`;
      const effects = [withTimesIn(zone, `It runs ${schedule.task} now, for ${span}.`)];
      const boundTo = [schedule.version, title, effects];
      return {
        title,
        answer: "Backfill",
        effects: [...effects, ...backfillNotes(counting)],
        boundTo,
      };
    },
    // Only what was counted is made, though more of the range may have passed since.
    save: async (beat) => {
      if (!counting?.last || form.question) return counting;
      return beat.schedules.backfill(schedule, { ...range, to: counting.last });
    },
  });
  if (result?.count)
    return view.redirect(
      schedulePath(schedule),
      fullyDone(`Enqueued ${counted(result.count, "run")}.`),
    );
  if (result) view.notice = fallsShort(`Nothing to backfill. ${backfillNotes(result).join(" ")}`);
  const fields = form.errors.force || values.force ? [...RANGE, FORCE] : RANGE;
  return view.render(
    <Shell
      section="Schedules"
      title={`Backfill ${schedule.name}`}
      subtitle={explanation(schedule)}
      narrow
    >
      <TypedForm to={boundPath(schedule, "backfill")} form={form} fields={fields}>
        <Card title="Range">
          <Fields fields={fields} form={form} />
        </Card>
        <Submit back={schedulePath(schedule)}>Count the runs</Submit>
      </TypedForm>
    </Shell>,
    statusOfForm(form),
  );
});
