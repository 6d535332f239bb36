// The routes behind the schedule form.

import type { Child } from "hono/jsx";
import type { Schedule } from "../../../core/model/schedule.js";
import type { ScheduleInput } from "../../../core/model/schedule-input.js";
import { TIMING_KINDS } from "../../../core/timing/kinds.js";
import { joinWords } from "../../../core/timing/words.js";
import { previewTiming } from "../../../operations/schedules/preview.js";
import { choicesOf } from "../choices.js";
import { alteredSince, fingerprint, mergeEdits } from "../concurrent-edits.js";
import { schedulePath } from "../links.js";
import {
  type FormState,
  namesOf,
  postedForm,
  trySubmit,
  typedValues,
  type Values,
} from "../posted-form.js";
import { type PageRequest, page, type View } from "../view.js";
import { type Editing, ScheduleForm, type TimingPreview, TimingPreviewPanel } from "./form.js";
import { BOUNDS, fieldsFor, TIMINGS } from "./form-fields.js";
import { NEW_VALUES, patchOf, valuesOf } from "./form-values.js";
import { scheduleOf } from "./lookup.js";

const PREVIEWED = [
  ...TIMING_KINDS.flatMap((kind) => namesOf(TIMINGS[kind].fields)),
  ...namesOf(BOUNDS),
  "kind",
  "timezone",
  "tenant",
];

function opening(view: View, schedule: Schedule) {
  const values = valuesOf(schedule, fieldsFor(view));
  return {
    values,
    editing: { schedule, version: String(schedule.version), opened: fingerprint(values) },
  };
}

async function readPosted(view: View, c: PageRequest, schedule?: Schedule) {
  const posted = await postedForm(c);
  const values = typedValues(posted, ["kind", ...namesOf(fieldsFor(view))]);
  const [version, opened] = [posted.get("version") ?? "", posted.get("opened") ?? ""];
  const form: FormState = { values, errors: {} };
  return { form, editing: schedule && { schedule, version, opened } };
}

/** The fields to send. An invalid schedule may be wrong in what the form shows as empty. */
function alteredIn(values: Values, editing: Editing | undefined): string[] {
  if (editing?.schedule.status === "invalid") return Object.keys(values);
  if (editing) return alteredSince(editing.opened, values);
  return Object.keys(values).filter(
    (name) => values[name] || name === "task" || name === "enabled",
  );
}

/** Previews the timing in the form, and records its mistakes in `form`. */
async function previewOf(
  view: View,
  form: FormState,
  editing: Editing | undefined,
): Promise<TimingPreview> {
  const { values } = form;
  if (!values[values.kind ?? ""]) return undefined;
  const own: FormState = { values, errors: {} };
  const altered = alteredIn(values, editing).filter((name) => PREVIEWED.includes(name));
  const patch = patchOf(own, fieldsFor(view), altered);
  const preview = await trySubmit(own, () => previewTiming(view.scope, patch, editing?.schedule));
  for (const [name, message] of Object.entries(own.errors)) form.errors[name] ??= message;
  const [name, message] = Object.entries(own.errors)[0] ?? [];
  const label = fieldsFor(view).find((field) => field.name === name)?.label;
  return preview ?? (label ? `${label}: ${message}` : message);
}

async function show(view: View, form: FormState, editing?: Editing, status = 200, warning?: Child) {
  const preview = await previewOf(view, status === 400 ? form : { ...form, errors: {} }, editing);
  const choices = await choicesOf(view);
  return view.render(<ScheduleForm {...{ form, editing, preview, choices, warning }} />, status);
}

export const newScheduleForm = page((view) => {
  const values = view.tenant === null ? NEW_VALUES : { ...NEW_VALUES, timezone: "tenant" };
  return show(view, { values, errors: {} });
});

export const editScheduleForm = page(async (view, c) => {
  const { values, editing } = opening(view, await scheduleOf(view, c));
  return show(view, { values, errors: {} }, editing);
});

export const timingPreview = page(async (view, c) => {
  const schedule = c.req.query("name") ? await scheduleOf(view, c) : undefined;
  const { form, editing } = await readPosted(view, c, schedule);
  return view.render(<TimingPreviewPanel preview={await previewOf(view, form, editing)} />);
});

export const submitNewSchedule = page(async (view, c) => {
  const { form } = await readPosted(view, c);
  const patch = patchOf(form, fieldsFor(view), alteredIn(form.values, undefined));
  const created = await trySubmit(form, () => view.beat.schedules.create(patch as ScheduleInput));
  return created
    ? view.redirect(schedulePath(created), "created")
    : show(view, form, undefined, 400);
});

export const saveSchedule = page(async (view, c) => {
  const schedule = await scheduleOf(view, c);
  const { form, editing } = (await readPosted(view, c, schedule)) as {
    form: FormState;
    editing: Editing;
  };
  if (editing.version !== String(schedule.version)) return showConflict(view, form, editing);
  const patch = patchOf(form, fieldsFor(view), alteredIn(form.values, editing));
  const { version } = schedule;
  const saved = await trySubmit(form, () =>
    view.beat.schedules.update(schedule, patch, { version }),
  );
  return saved ? view.redirect(schedulePath(saved), "saved") : show(view, form, editing, 400);
});

/** Shows both edits, to be looked at and saved again. */
async function showConflict(view: View, form: FormState, { schedule, opened }: Editing) {
  const current = opening(view, schedule);
  const theirs = alteredSince(opened, current.values);
  const merged = mergeEdits(opened, form.values, current.values);
  // The timing selector cannot show an error, so the error goes on the timing's own field.
  delete merged.errors.kind;
  const [last] = (await view.beat.schedules.changes(schedule, { limit: 1 })).items;
  const labels = fieldsFor(view).flatMap(({ name, label }) =>
    theirs.includes(name) ? [label] : [],
  );
  const warning = (
    <p class="banner warn" role="alert">
      <strong>
        Not saved: {last?.actor ?? "someone"} changed this schedule while you were editing it
      </strong>
      {labels.length > 0 && ` (${joinWords(labels)})`}. The form now has their changes with yours on
      top. Check it, and save again.
    </p>
  );
  return show(view, merged, current.editing, 409, warning);
}
