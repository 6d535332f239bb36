// Enqueueing a run, and retrying one with other input.
import { jsonTextOf, rawJson } from "../../../core/model/json.js";
import type { Run } from "../../../core/model/run.js";
import { unknownTaskWarning } from "../../../operations/diagnosis/obstacles.js";
import { withCaveats } from "../../app/reports.js";
import { action } from "../action.js";
import { ARGUMENTS, choicesOf, EXPIRES_IN, ROUTING, TENANT, taskField } from "../choices.js";
import { InputCard, shownInput } from "../input/section.js";
import { completeInput, readInputFields } from "../input/typed-input.js";
import { Card } from "../parts/display.js";
import { Fields, MoreFields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  namesOf,
  readFields,
  typedValues,
  withoutEmpty,
} from "../posted-form.js";
import { displayIn, isRedraw } from "../redraw.js";
import { statusOfForm, submitForm } from "../submit.js";
import { page, type View } from "../view.js";
import { redirectToRetry } from "./actions.js";
import { runOf } from "./detail.js";
import { KEY_FIELDS, keyedEnqueueReport, PARENT_FIELDS, readParentIds } from "./key-and-parents.js";
import { etaFields, pastTime, readingTimesIn } from "./move.js";

function groupsFor(view: View) {
  const { tenant, restricted } = view;
  return {
    main: [taskField(view), ...(tenant === null ? [TENANT] : [])],
    payload: ARGUMENTS,
    when: [...etaFields(view), EXPIRES_IN],
    key: KEY_FIELDS,
    parents: PARENT_FIELDS,
    routing: restricted ? [] : ROUTING,
  };
}

function formIn(view: View, posted: URLSearchParams, fields: readonly FieldSpec[]): FormState {
  const values = typedValues(posted, namesOf(fields));
  const form = { values, errors: {}, display: displayIn(posted) };
  readInputFields(view, form, posted);
  return form;
}

async function showEnqueue(view: View, form: FormState) {
  const { main, payload, when, key, parents, routing } = groupsFor(view);
  const input = shownInput(view, form, form.values.task);
  return view.render(
    <Shell section="Runs" title="Enqueue a run" narrow>
      <TypedForm
        to="/runs/new"
        form={form}
        fields={[...main, ...payload, ...input.fields, ...when, ...key, ...parents, ...routing]}
      >
        <Card title="Run">
          <Fields fields={main} form={form} />
        </Card>
        <InputCard form={form} input={input} />
        <MoreFields title="When" fields={when} form={form} />
        <MoreFields title="Duplicates" fields={key} form={form} />
        <MoreFields title="Dependencies" fields={parents} form={form} />
        <MoreFields title="Routing" fields={routing} form={form} />
        <Submit back="/runs">Enqueue</Submit>
      </TypedForm>
      <Suggestions {...(await choicesOf(view))} />
    </Shell>,
    statusOfForm(form),
  );
}

export const enqueueForm = page((view) => showEnqueue(view, { values: {}, errors: {} }));

export const enqueueRun = action(async (view, { posted }) => {
  const fields = Object.values(groupsFor(view)).flat();
  const form = formIn(view, posted, fields);
  if (isRedraw(posted)) return showEnqueue(view, form);
  completeInput(view, form, form.values.task);
  const read = (field: FieldSpec, text: string) =>
    field.name === "after" ? readParentIds(text) : readingTimesIn(view.zone)(field, text);
  const typed = withoutEmpty(readFields(form, fields, read));
  const standIns: Record<string, unknown> = { task: view.allowedTasks[0], key: "stand-in" };
  const run = await submitForm(view, form, posted, {
    input: typed,
    standIn: (name) => (name in standIns ? { [name]: standIns[name] } : undefined),
    question: async () => ({
      title: "Enqueue it all the same?",
      answer: "Run it now",
      effects: [pastTime(view, typed.at)],
    }),
    save: (beat, { task, input, ...options }) => beat.enqueue(task as string, input, options),
  });
  if (!run) return showEnqueue(view, form);
  const unknown = await unknownTaskWarning(view.scope, run.task);
  const report = keyedEnqueueReport(run, typed.ifExists);
  return view.redirect(`/runs/${run.id}`, withCaveats(report, unknown));
});

function showRetry(view: View, run: Run, form: FormState) {
  const input = shownInput(view, form, run.task);
  return view.render(
    <Shell
      section="Runs"
      title={`Retry ${run.task} #${run.id}`}
      subtitle="This makes a new run. The original stays as it was."
      narrow
    >
      <TypedForm to={`/runs/${run.id}/edit`} form={form} fields={[...ARGUMENTS, ...input.fields]}>
        <InputCard form={form} input={input} taskIsFixed />
        <Submit back={`/runs/${run.id}`}>Retry</Submit>
      </TypedForm>
    </Shell>,
    statusOfForm(form),
  );
}

export const retryForm = page(async (view, c) => {
  const run = await runOf(view, c);
  const values = { input: jsonTextOf(run, "input"), args: jsonTextOf(run, "args") };
  return showRetry(view, run, { values, errors: {} });
});

export const retryEdited = action(async (view, { c, posted }) => {
  const run = await runOf(view, c);
  const form = formIn(view, posted, ARGUMENTS);
  if (isRedraw(posted)) return showRetry(view, run, form);
  completeInput(view, form, run.task);
  const { input, args } = readFields(form, ARGUMENTS);
  const retry = await submitForm(view, form, posted, {
    input: { input: input ?? rawJson("{}"), args: args ?? [] },
    save: ({ runs }, edits) => runs.retry(run.id, edits),
  });
  if (!retry) return showRetry(view, run, form);
  return redirectToRetry(view, run.id, retry.id);
});
