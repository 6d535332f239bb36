// Enqueueing a run, and retrying one with other input.
import { jsonTextOf, rawJson } from "../../../core/model/json.js";
import type { Run } from "../../../core/model/run.js";
import { ARGUMENTS, choicesOf, EXPIRES_IN, ROUTING, TASK, TENANT } from "../choices.js";
import { Post } from "../parts/buttons.js";
import { Card } from "../parts/display.js";
import { Fields, FormError, MoreFields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import {
  type FieldSpec,
  type FormState,
  namesOf,
  postedForm,
  readFields,
  trySubmit,
  typedValues,
  withoutEmpty,
} from "../posted-form.js";
import { page, type View } from "../view.js";
import { runOf } from "./detail.js";

const WHEN: FieldSpec[] = [
  { name: "delay", label: "Delay", placeholder: "None", hint: "Such as 10m." },
  {
    name: "at",
    label: "At",
    placeholder: "YYYY-MM-DD HH:MM",
    hint: "In the tenant's zone, or the app's.",
  },
  EXPIRES_IN,
  { name: "key", label: "Key", hint: "Enqueueing again with the same key gives the same run." },
];

function groupsFor({ tenant, restricted }: View) {
  return {
    main: [TASK, ...(tenant === null ? [TENANT] : []), ...ARGUMENTS],
    when: WHEN,
    routing: restricted ? [] : ROUTING,
  };
}

async function showEnqueue(view: View, form: FormState, status?: number) {
  const { main, when, routing } = groupsFor(view);
  return view.render(
    <Shell section="Runs" title="Enqueue a run" narrow>
      <FormError form={form} />
      <Post to="/runs/new" class="stack">
        <Card title="Run">
          <Fields fields={main} form={form} />
        </Card>
        <MoreFields title="When" fields={when} form={form} />
        <MoreFields title="Routing" fields={routing} form={form} />
        <Submit back="/runs">Enqueue</Submit>
      </Post>
      <Suggestions {...(await choicesOf(view))} />
    </Shell>,
    status,
  );
}

export const enqueueForm = page((view) => showEnqueue(view, { values: {}, errors: {} }));

export const enqueueRun = page(async (view, c) => {
  const fields = Object.values(groupsFor(view)).flat();
  const form: FormState = { values: typedValues(await postedForm(c), namesOf(fields)), errors: {} };
  const { task, input, ...options } = withoutEmpty(readFields(form, fields));
  const run = await trySubmit(form, () => view.beat.enqueue(task as string, input, options));
  return run ? view.redirect(`/runs/${run.id}`, "enqueued") : showEnqueue(view, form, 400);
});

function showRetry(view: View, run: Run, form: FormState, status?: number) {
  return view.render(
    <Shell
      section="Runs"
      title={`Retry ${run.task} #${run.id}`}
      subtitle="This makes a new run. The original stays as it was."
      narrow
    >
      <FormError form={form} />
      <Post to={`/runs/${run.id}/edit`} class="stack">
        <Card title="Arguments">
          <Fields fields={ARGUMENTS} form={form} />
        </Card>
        <Submit back={`/runs/${run.id}`}>Retry</Submit>
      </Post>
    </Shell>,
    status,
  );
}

export const retryForm = page(async (view, c) => {
  const run = await runOf(view, c);
  const values = { input: jsonTextOf(run, "input"), args: jsonTextOf(run, "args") };
  return showRetry(view, run, { values, errors: {} });
});

export const retryEdited = page(async (view, c) => {
  const run = await runOf(view, c);
  const form: FormState = {
    values: typedValues(await postedForm(c), namesOf(ARGUMENTS)),
    errors: {},
  };
  const { input, args } = readFields(form, ARGUMENTS);
  const edits = { input: input ?? rawJson("{}"), args: args ?? [] };
  const retry = await trySubmit(form, () => view.beat.runs.retry(run.id, edits));
  return retry ? view.redirect(`/runs/${retry.id}`, "retried") : showRetry(view, run, form, 400);
});
