// The routes behind the schedule form.
import type { Schedule } from "../../../core/model/schedule.js";
import type { ScheduleInput, SchedulePatch } from "../../../core/model/schedule-input.js";
import { TIMING_FIELDS, TIMING_KINDS } from "../../../core/timing/kinds.js";
import { joinWords } from "../../../core/timing/words.js";
import { checkZone } from "../../../core/timing/zone.js";
import { unknownTaskWarning } from "../../../operations/diagnosis/obstacles.js";
import { copiesLostBy } from "../../../operations/diagnosis/side-effects.js";
import { previewSave } from "../../../operations/schedules/preview-save.js";
import {
  type ActionReport,
  fallsShort,
  fullyDone,
  scheduleReport,
  withCaveats,
} from "../../app/reports.js";
import { action } from "../action.js";
import { calendarField, choicesOf } from "../choices.js";
import { alteredSince, fingerprint, mergeEdits } from "../concurrent-edits.js";
import { describeLostCopies, runsAtOnce } from "../effects.js";
import { shownInput } from "../input/section.js";
import { completeInput, readInputFields } from "../input/typed-input.js";
import { schedulePath } from "../links.js";
import {
  type FormState,
  namesOf,
  postedForm,
  sortedLines,
  trySubmit,
  typedValues,
  type Values,
} from "../posted-form.js";
import type { ActionQuestion } from "../question.js";
import { displayIn, isRedraw } from "../redraw.js";
import { statusOfForm, submitForm } from "../submit.js";
import { page, type View } from "../view.js";
import { BUILT } from "./builder/fields.js";
import { checkFanOutTargets, hasNewSearch, targetsOffered } from "./fan-out-targets.js";
import { type Editing, ScheduleForm } from "./form.js";
import {
  BOUNDS,
  CALENDAR,
  controlsFor,
  fieldsFor,
  HOLIDAYS_AND_FILTERS,
  TEXT_FILTERS,
  TIMING_NAMES,
} from "./form-fields.js";
import { NEW_VALUES, openingValues, patchOf } from "./form-values.js";
import { scheduleAt, scheduleOf } from "./lookup.js";
import { previewWithMonth, type TimingPreview, TimingPreviewPanel } from "./preview.js";

const PREVIEWED = [
  ...TIMING_NAMES,
  ...namesOf([...HOLIDAYS_AND_FILTERS, ...BOUNDS]),
  "timezone",
  "tenant",
  "fanOut",
  "tenants",
  "enabled",
];

/** The fields that the builder may write. Their own controls are hidden while it is chosen. */
const WRITTEN_BY_BUILDER = ["cron", "every", "aligned", "rrule", ...namesOf(TEXT_FILTERS)];

const NO_CALENDAR = [
  ["", "None: every day is open"],
  ["tenant", "The tenant's, or else Monday to Friday"],
] as const;

function opening(view: View, schedule: Schedule) {
  const values = openingValues(schedule, fieldsFor(view));
  return {
    values,
    editing: { schedule, version: String(schedule.version), opened: fingerprint(values) },
  };
}

function formIn(view: View, posted: URLSearchParams): FormState {
  const values = typedValues(posted, ["kind", ...namesOf(controlsFor(view))]);
  if (values.tenants) values.tenants = sortedLines(values.tenants);
  const form = { values, errors: {}, display: displayIn(posted) };
  readInputFields(view, form, posted);
  return form;
}

const onlyRedraws = (posted: URLSearchParams) => isRedraw(posted) || hasNewSearch(posted);

/** A refusal of the timing that the builder wrote belongs beside the builder. */
function placeTimingErrors({ values, errors }: FormState): void {
  if (values.kind !== BUILT) return;
  for (const name of WRITTEN_BY_BUILDER) {
    // The user never typed the text that the refusal quotes.
    if (errors[name]) errors.repeatCount ??= errors[name].replace(/^"[^"]*" /, "it ");
    delete errors[name];
  }
}

function editingIn(posted: URLSearchParams, schedule: Schedule): Editing {
  return { schedule, version: posted.get("version") ?? "", opened: posted.get("opened") ?? "" };
}

/** The fields to send. An invalid schedule may be wrong in what the form shows as empty. */
function alteredIn(values: Values, editing: Editing | undefined): string[] {
  if (editing?.schedule.status === "invalid") return Object.keys(values);
  if (editing) return alteredSince(editing.opened, values);
  return Object.keys(values).filter(
    (name) => values[name] || name === "task" || name === "enabled",
  );
}

async function previewOf(view: View, form: FormState, editing?: Editing): Promise<TimingPreview> {
  const { values } = form;
  if (values.kind !== BUILT && !values[values.kind ?? ""]) return undefined;
  const own: FormState = { values, errors: {} };
  const altered = alteredIn(values, editing).filter((name) => PREVIEWED.includes(name));
  const patch = patchOf(own, fieldsFor(view), altered, editing?.schedule);
  // The timing can be shown before the tenants are ticked.
  delete own.errors.tenants;
  const preview = await trySubmit(own, () =>
    previewWithMonth(view, form, patch, editing?.schedule),
  );
  placeTimingErrors(own);
  const [name, message = ""] = Object.entries(own.errors)[0] ?? [];
  const label = controlsFor(view).find((field) => field.name === name)?.label;
  return (
    preview ?? view.words(label ? `${label}: ${message}` : message, zoneIn(view, values, editing))
  );
}

/** The zone in which the form's times are typed, as far as can be told without the database. */
function zoneIn(view: View, { timezone }: Values, editing?: Editing): string {
  if (!timezone || timezone === "tenant") return editing?.schedule.zone ?? view.zone;
  try {
    return checkZone(timezone, "timezone");
  } catch {
    return view.zone;
  }
}

async function show(view: View, form: FormState, editing?: Editing, status = statusOfForm(form)) {
  form.zone = zoneIn(view, form.values, editing);
  placeTimingErrors(form);
  const parts = {
    input: shownInput(view, form, form.values.task),
    preview: await previewOf(view, form, editing),
    choices: await choicesOf(view),
    calendar: await calendarField(view, CALENDAR, form.values.tenant, NO_CALENDAR),
    targets: await targetsOffered(view, form),
  };
  return view.render(<ScheduleForm {...{ form, editing, ...parts }} />, status);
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
  const schedule = c.req.query("name") ? await scheduleAt(view, c) : null;
  const posted = await postedForm(c);
  const editing = schedule ? editingIn(posted, schedule) : undefined;
  const form = formIn(view, posted);
  const preview = await previewOf(view, form, editing);
  return view.render(<TimingPreviewPanel {...{ preview, form }} />);
});

async function submit(view: View, posted: URLSearchParams, editing?: Editing) {
  const form = formIn(view, posted);
  if (onlyRedraws(posted)) return show(view, form, editing);
  const schedule = editing?.schedule;
  if (alteredIn(form.values, editing).some((name) => name === "task" || name === "input"))
    completeInput(view, form, form.values.task);
  const patch = patchOf(form, fieldsFor(view), alteredIn(form.values, editing), schedule);
  await checkFanOutTargets(view, form, patch, schedule);
  const saved = await submitForm(view, form, posted, {
    input: patch,
    standIn: (name) => standInFor(view, form, name, schedule),
    question: () => questionAbout(view, patch, schedule),
    save: ({ schedules }, input) =>
      schedule
        ? schedules.update(schedule, input, { version: schedule.version })
        : schedules.create(input as ScheduleInput),
  });
  if (!saved) return show(view, form, editing);
  const report = schedule
    ? scheduleReport("Saved", schedule, saved)
    : fullyDone(`Created "${saved.displayName}".`);
  const unknown = "task" in patch && (await unknownTaskWarning(view.scope, saved.task));
  const ended = saved.status === "ended" && schedule?.status !== "ended";
  return view.redirect(
    schedulePath(saved),
    withCaveats(report, unknown, ended && "It has no occurrence left, so it will not fire."),
  );
}

function standInFor(view: View, { values }: FormState, name: string, schedule?: Schedule) {
  if (name === "task") return schedule ? undefined : { task: view.allowedTasks[0] };
  // Without a calendar, the fields that need one would be refused too.
  if (name === "calendar") return { calendar: "tenant" };
  if (!TIMING_NAMES.includes(name)) return undefined;
  const none = Object.fromEntries(TIMING_FIELDS.map((each) => [each, undefined]));
  return schedule || !values.kind ? none : { ...none, every: "1m" };
}

async function questionAbout(
  view: View,
  patch: SchedulePatch,
  schedule?: Schedule,
): Promise<ActionQuestion> {
  const preview = await previewSave(view.scope, patch, schedule);
  const retargeted = schedule?.tenant === null && ("tenants" in patch || "tenant" in patch);
  const lost = retargeted ? await copiesLostBy(view.scope, schedule, patch) : [];
  return {
    title: schedule ? "Save it all the same?" : "Create it all the same?",
    answer: schedule ? "Save all the same" : "Create all the same",
    destructive: lost.length > 0,
    effects: [
      preview.runsAtOnce && runsAtOnce(preview.occurrences[0] as number),
      describeLostCopies(lost),
    ],
  };
}

export const submitNewSchedule = action((view, { posted }) => submit(view, posted));

export const saveSchedule = action(async (view, { c, posted }) => {
  const schedule = c.req.query("schedule") ? await scheduleAt(view, c) : await scheduleOf(view, c);
  if (!schedule) {
    view.notice = fallsShort(
      "Not saved: this schedule was deleted while you were editing it. What you typed is below, and can be made a new schedule.",
    );
    return show(view, formIn(view, posted), undefined, 409);
  }
  const editing = editingIn(posted, schedule);
  // A redraw keeps the version that the form began with, so the save still meets the conflict.
  if (editing.version === String(schedule.version) || onlyRedraws(posted))
    return submit(view, posted, editing);
  return showConflict(view, formIn(view, posted), editing);
});

/** Shows both edits, to be looked at and saved again. */
async function showConflict(view: View, form: FormState, { schedule, opened }: Editing) {
  const typed = form.values;
  const current = opening(view, schedule);
  const kind = TIMING_KINDS.find((each) => each === typed.kind) ?? "cron";
  const sameKind =
    typed.kind === kind && Boolean(current.values[kind]) && current.values[kind] !== typed[kind];
  const theirs = sameKind ? (current.values[kind] as string) : `"${schedule.summary}"`;
  const merged = mergeEdits(opened, typed, current.values, [
    {
      names: [...TIMING_NAMES, ...namesOf(TEXT_FILTERS)],
      shownAt: typed.kind === BUILT ? "repeatCount" : kind,
      theirs,
    },
    {
      names: ["fanOut", "tenants"],
      shownAt: "fanOut",
      theirs: current.values.tenants || (current.values.fanOut ?? ""),
    },
  ]);
  view.notice = await conflictNotice(view, schedule, alteredSince(opened, current.values));
  return show(view, { ...form, ...merged }, current.editing, 409);
}

async function conflictNotice(
  view: View,
  schedule: Schedule,
  theirs: string[],
): Promise<ActionReport> {
  const [last] = (await view.beat.schedules.changes(schedule, { limit: 1 })).items;
  const labels = fieldsFor(view).flatMap(({ name, label }) =>
    theirs.includes(name) || (name === "tenants" && theirs.includes("fanOut")) ? [label] : [],
  );
  return fallsShort(
    `Not saved: ${last?.actor ?? "someone"} changed this schedule while you were editing it` +
      `${labels.length > 0 ? ` (${joinWords(labels)})` : ""}. The form now has their changes with ` +
      "yours on top. Check it, and save again.",
  );
}
