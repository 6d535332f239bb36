// Moving a waiting run to another time.
import type { Run } from "../../../core/model/run.js";
import { parseInstant, toIso } from "../../../core/timing/instant.js";
import { fullyDone, withCaveats } from "../../app/reports.js";
import { action } from "../action.js";
import { timeField } from "../choices.js";
import { runsAtOnce } from "../effects.js";
import { Card } from "../parts/display.js";
import { Fields, Submit } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  readField,
  readFields,
  typedValues,
  withoutEmpty,
} from "../posted-form.js";
import { statusOfForm, submitForm } from "../submit.js";
import { page, type View } from "../view.js";
import { runOf } from "./detail.js";

export const etaFields = ({ zone }: View): FieldSpec[] => [
  { name: "delay", label: "Delay", placeholder: "None", hint: "From now, such as 10m." },
  { ...timeField("at", "At"), hint: `In ${zone}.` },
];

/** Reads "At" in the page's zone, whichever tenant the run is for. */
export const readingTimesIn = (zone: string) => (field: FieldSpec, text: string) =>
  field.name === "at" && text ? new Date(parseInstant(text, zone, "at")) : readField(field, text);

export const pastTime = ({ now }: View, at: unknown) =>
  at instanceof Date && +at < now && runsAtOnce(+at);

function show(view: View, run: Run, form: FormState) {
  const fields = etaFields(view);
  return view.render(
    <Shell
      section="Runs"
      title={`Move ${run.task} #${run.id}`}
      subtitle={run.dueAt && view.words(`It is due at ${toIso(+run.dueAt)}.`)}
      narrow
    >
      <TypedForm to={`/runs/${run.id}/move`} form={form} fields={fields}>
        <Card title="New time">
          <Fields fields={fields} form={form} />
        </Card>
        <Submit back={`/runs/${run.id}`}>Move</Submit>
      </TypedForm>
    </Shell>,
    statusOfForm(form),
  );
}

export const moveForm = page(async (view, c) =>
  show(view, await runOf(view, c), { values: {}, errors: {} }),
);

export const submitMove = action(async (view, { c, posted }) => {
  const run = await runOf(view, c);
  const form: FormState = { values: typedValues(posted, ["delay", "at"]), errors: {} };
  const input = withoutEmpty(readFields(form, etaFields(view), readingTimesIn(view.zone)));
  if (!form.values.at && !form.values.delay) form.errors.at = "give a time, or a delay";
  const moved = await submitForm(view, form, posted, {
    input,
    standIn: () => ({ at: undefined, delay: "1m" }),
    question: async () => ({
      title: "Move it all the same?",
      answer: "Run it now",
      effects: [pastTime(view, input.at)],
    }),
    save: ({ runs }, eta) => runs.reschedule(run.id, eta),
  });
  if (!moved) return show(view, run, form);
  const report = fullyDone(
    `Moved run ${run.id} to ${toIso(+(moved.dueAt ?? moved.scheduledFor))}.`,
  );
  return view.redirect(
    `/runs/${run.id}`,
    withCaveats(report, !moved.dueAt && "It still waits for other runs."),
  );
});
