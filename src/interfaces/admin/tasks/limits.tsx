// The limits that an operator sets on a task at run time, which override those in its code.
import { invalid } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import { count, positiveMs } from "../../../core/model/fields.js";
import { inputPath, type WorkLimit } from "../../../core/model/work-limit.js";
import { requireOperator } from "../../../operations/scope/confinement.js";
import { fallsShort, fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { fingerprint, mergePosted } from "../concurrent-edits.js";
import { taskPath } from "../links.js";
import { Card } from "../parts/display.js";
import { Fields, Submit } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  hasErrors,
  namesOf,
  readField,
  readFields,
  trySubmit,
  typedValues,
  type Values,
} from "../posted-form.js";
import { statusOfForm } from "../submit.js";
import { page, type View } from "../view.js";
import { taskNameOf } from "./detail.js";
import { limitsInWords } from "./standing.js";

const by = { placeholder: "All runs together", code: true };
const BY_HINT = 'A path into the input, such as "account". Each value has the limit to itself.';

const AT_ONCE: FieldSpec[] = [
  { name: "concurrency", label: "Runs at once", kind: "number", placeholder: "As configured" },
  { name: "concurrencyBy", label: "At once for each", ...by, hint: BY_HINT },
];

const RATE: FieldSpec[] = [
  { name: "starts", label: "Starts", kind: "number", placeholder: "As configured" },
  { name: "per", label: "Within", hint: 'A duration, such as "1m".' },
  { name: "rateBy", label: "Starts for each", ...by, hint: BY_HINT, wide: true },
];

const FIELDS = [...AT_ONCE, ...RATE];

/** For each field, those that make no sense without it. */
const NEEDED_BY: Record<string, string[]> = {
  concurrency: ["concurrencyBy"],
  starts: ["per", "rateBy"],
  per: ["starts"],
};

async function storedValues({ scope }: View, name: string): Promise<Values> {
  requireOperator(scope.viewpoint, "limit a task");
  const { concurrency, rateLimit } = (await scope.settings()).stored.controls.task.get(name) ?? {};
  const atOnce = typeof concurrency === "number" ? { limit: concurrency, by: "" } : concurrency;
  return {
    concurrency: String(atOnce?.limit ?? ""),
    concurrencyBy: atOnce?.by ?? "",
    starts: String(rateLimit?.limit ?? ""),
    per: rateLimit?.per ?? "",
    rateBy: rateLimit?.by ?? "",
  };
}

function readLimit(form: FormState): WorkLimit {
  const typed = readFields(form, FIELDS, (field, text) => {
    const { name, kind } = field;
    if (text === "") {
      if (NEEDED_BY[name]?.some((other) => form.values[other]))
        throw invalid(name, "is needed with the rest of this limit; fill it in, or empty the rest");
      return undefined;
    }
    if (kind === "number") return check(count, readField(field, text), name);
    if (name !== "per") return check(inputPath, text, name);
    positiveMs(text, name);
    return text;
  }) as {
    concurrency?: number;
    concurrencyBy?: string;
    starts?: number;
    per?: string;
    rateBy?: string;
  };
  const { concurrency, concurrencyBy, starts, per, rateBy } = typed;
  const each = concurrency && concurrencyBy && { limit: concurrency, by: concurrencyBy };
  return {
    concurrency: each || (concurrency ?? null),
    rateLimit: starts && per ? { limit: starts, per, by: rateBy } : null,
  };
}

const inForce = (limit: WorkLimit) => `In force: ${limitsInWords(limit).join(", ") || "no limit"}.`;

async function showForm(
  view: View,
  name: string,
  form: FormState,
  opened: Values,
  status = statusOfForm(form),
) {
  const limit = (await view.scope.settings()).limit("task", name);
  return view.render(
    <Shell
      section="Tasks"
      title={`Limits of ${name}`}
      subtitle={`${inForce(limit)} A limit holds across all nodes. One that is left empty is as the code or the configuration has it.`}
      narrow
    >
      <TypedForm
        to={taskPath(name, "limits")}
        form={form}
        fields={FIELDS}
        hidden={{ opened: fingerprint(opened) }}
      >
        <Card title="Concurrency">
          <Fields fields={AT_ONCE} form={form} />
        </Card>
        <Card title="Rate">
          <Fields fields={RATE} form={form} />
        </Card>
        <Submit back={taskPath(name)}>Save</Submit>
      </TypedForm>
    </Shell>,
    status,
  );
}

export const limitsForm = page(async (view, c) => {
  const name = taskNameOf(c);
  const values = await storedValues(view, name);
  return showForm(view, name, { values, errors: {} }, values);
});

export const saveLimits = action(async (view, { c, posted }) => {
  const name = taskNameOf(c);
  const [current, typed] = [await storedValues(view, name), typedValues(posted, namesOf(FIELDS))];
  const form = mergePosted(posted, typed, current);
  if (hasErrors(form)) return showForm(view, name, form, current, 409);
  const limit = readLimit(form);
  const saved = await trySubmit(form, () => view.beat.tasks.limit(name, limit));
  if (!saved) return showForm(view, name, form, current);
  const changed = fingerprint(await storedValues(view, name)) !== fingerprint(current);
  return view.redirect(
    taskPath(name),
    changed
      ? fullyDone(`Saved the limits of "${name}". ${inForce(saved)}`)
      : fallsShort(`Nothing changed: "${name}" had these limits already.`),
  );
});
