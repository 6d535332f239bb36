import { quote } from "../../../core/errors/tidebeat-error.js";
import type { Calendar, CalendarInput } from "../../../core/model/calendar.js";
import { splitDates } from "../../../core/timing/except.js";
import { MOST_REHEARSED, schedulesStoppedByEdit } from "../../../operations/calendars/users.js";
import { requireOperator } from "../../../operations/scope/confinement.js";
import { fallsShort, fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { choicesOf, TENANT } from "../choices.js";
import { fingerprint, mergePosted } from "../concurrent-edits.js";
import { stoppingQuestion } from "../effects.js";
import { formatNumber } from "../format.js";
import { Card } from "../parts/display.js";
import { Fields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  hasErrors,
  namesOf,
  readFields,
  required,
  typedValues,
  type Values,
} from "../posted-form.js";
import type { ActionQuestion } from "../question.js";
import { statusOfForm, submitForm } from "../submit.js";
import { page, type View } from "../view.js";
import { FILE_FIELDS, HolidayFile, takeFile } from "./holiday-file.js";
import {
  boundCalendarPath,
  calendarAt,
  calendarOf,
  calendarPath,
  isOwn,
  viewFrom,
} from "./lookup.js";

const NAME: FieldSpec = { name: "name", label: "Name", hint: "It cannot be changed later." };
const OWNER: FieldSpec = { ...TENANT, placeholder: "Shared by all" };

const DAYS: FieldSpec[] = [
  {
    name: "weekend",
    label: "Weekend",
    placeholder: "None",
    hint: "The closed days of each week, such as fri, sat.",
  },
  {
    name: "region",
    label: "Region",
    hint: "Closes on the public holidays of a country or a part of one, such as US or DE-BY.",
  },
  {
    name: "holidays",
    label: "Holidays",
    kind: "lines",
    code: true,
    hint: "One on each line: 2027-05-31, or 2027-12-24..2027-12-26.",
  },
  {
    name: "workdays",
    label: "Workdays",
    kind: "lines",
    code: true,
    hint: "Dates that are open all the same.",
  },
];

const newFields = ({ tenant }: View) => [NAME, ...(tenant === null ? [OWNER] : []), ...DAYS];

const valuesOf = ({ weekend, region, holidays, workdays }: Calendar): Values => ({
  weekend: weekend.join(", "),
  region: region ?? "",
  holidays: holidays.join("\n"),
  workdays: workdays.join("\n"),
});

/** An empty list is empty, and not the default: a weekend that was cleared has no days. */
function readTyped(form: FormState, fields: FieldSpec[]) {
  return readFields(form, fields, (field, text) => {
    if (field === NAME) return required(field, text);
    if (field.name === "weekend") return text.split(/[\s,;&]+|\band\b/i).filter(Boolean);
    if (field.kind !== "lines") return text || null;
    return text
      .split(/[\n;]/)
      .flatMap(splitDates)
      .flatMap((item) => item.trim() || []);
  });
}

async function showForm(
  view: View,
  form: FormState,
  calendar?: Calendar,
  status = statusOfForm(form),
) {
  const fields = calendar ? DAYS : newFields(view);
  return view.render(
    <Shell section="Calendars" title={calendar ? `Edit ${calendar.name}` : "New calendar"} narrow>
      <TypedForm
        to={calendar ? boundCalendarPath(calendar, "edit") : "/calendars/new"}
        form={form}
        fields={[...fields, ...FILE_FIELDS]}
        hidden={{ opened: calendar && fingerprint(valuesOf(calendar)) }}
        uploads
      >
        <Card title="Calendar">
          <Fields fields={fields} form={form} />
        </Card>
        <HolidayFile form={form} />
        <Submit back={calendar ? calendarPath(calendar) : "/calendars"}>
          {calendar ? "Save" : "Create calendar"}
        </Submit>
      </TypedForm>
      {!calendar && <Suggestions tenants={(await choicesOf(view)).tenants ?? []} />}
    </Shell>,
    status,
  );
}

function refuseShared(view: View, calendar: Calendar): void {
  if (!isOwn(view, calendar))
    requireOperator(view.scope.viewpoint, "change a calendar that all tenants share");
}

export const newCalendarForm = page((view) =>
  showForm(view, { values: { weekend: "sat, sun" }, errors: {} }),
);

export const editCalendarForm = page(async (view, c) => {
  const calendar = await calendarOf(view, c);
  refuseShared(view, calendar);
  return showForm(view, { values: valuesOf(calendar), errors: {} }, calendar);
});

export const submitNewCalendar = action(async (view, posting) => {
  const [fields, { posted }] = [newFields(view), posting];
  const values = typedValues(posted, namesOf([...fields, ...FILE_FIELDS]));
  const form: FormState = { values, errors: {} };
  if (await takeFile(view, posting, form)) return showForm(view, form);
  const created = await submitForm(view, form, posted, {
    input: readTyped(form, fields),
    standIn: (name) => (name === "name" ? { name: view.showing } : undefined),
    save: ({ calendars }, input) => calendars.create(input as unknown as CalendarInput),
  });
  if (!created) return showForm(view, form);
  return view.redirect(
    calendarPath(created),
    fullyDone(`Created calendar ${quote(created.name)}.`),
  );
});

export const submitCalendarEdit = action(async (view, posting) => {
  const { c, posted } = posting;
  const [calendar, typed] = [await calendarAt(view, c), typedValues(posted, namesOf(DAYS))];
  if (!calendar) {
    view.notice = fallsShort(
      "Not saved: this calendar was removed while you were editing it. What you typed is below, and can be made a new calendar.",
    );
    const { name = "", tenant = "" } = c.req.query();
    return showForm(view, { values: { ...typed, name, tenant }, errors: {} }, undefined, 409);
  }
  refuseShared(view, calendar);
  const current = valuesOf(calendar);
  const form = mergePosted(posted, typed, current);
  const conflict = hasErrors(form);
  Object.assign(form.values, typedValues(posted, namesOf(FILE_FIELDS)));
  if ((await takeFile(view, posting, form)) || conflict)
    return showForm(view, form, calendar, conflict ? 409 : undefined);
  const input = readTyped(
    form,
    DAYS.filter(({ name }) => form.values[name] !== current[name]),
  );
  const owner = viewFrom(view, calendar.tenant);
  const saved = await submitForm(owner, form, posted, {
    input,
    question: () => questionAbout(owner, calendar, input),
    save: ({ calendars }, patch) => calendars.update(calendar.name, patch),
  });
  if (!saved) return showForm(view, form, calendar);
  const name = `calendar ${quote(saved.name)}`;
  return view.redirect(
    calendarPath(saved),
    saved.version === calendar.version
      ? fallsShort(`Nothing changed: ${name} had these days already.`)
      : fullyDone(`Saved ${name}.`),
  );
});

async function questionAbout(
  view: View,
  calendar: Calendar,
  patch: object,
): Promise<ActionQuestion | undefined> {
  if (Object.keys(patch).length === 0) return undefined;
  const stopped = await schedulesStoppedByEdit(view.scope, calendar, patch);
  if (stopped) return stoppingQuestion(stopped);
  return {
    title: "Plan its schedules again?",
    answer: "Save all the same",
    effects: [
      `Over ${formatNumber(MOST_REHEARSED)} may use it. Any that is left with no open day becomes invalid.`,
    ],
  };
}
