import { Card } from "../parts/display.js";
import { Field, Fields, MoreFields } from "../parts/form-controls.js";
import { type FieldSpec, type FormState, linesOf } from "../posted-form.js";
import { useView } from "../view.js";
import { liftedField, quotaFields } from "./quota-fields.js";

/** A Celery app may have thousands of tasks. The rest can be typed. */
const MOST_TICKS = 300;

const LIMITS = [
  "concurrency",
  "maxWaitingRuns",
  "rateLimit",
  "maxSchedules",
  "minInterval",
  "maxInputBytes",
] as const;

export function QuotaCards({ form, tenant }: { form: FormState; tenant: string | undefined }) {
  const { settings } = useView();
  const defaults = settings.quotas({ id: tenant ?? "", quotas: "{}" });
  const [rule, tasks] = quotaFields(["tasks"], defaults) as [FieldSpec, FieldSpec];
  const known = [...new Set([...settings.taskNames(), ...settings.celeryTasks])]
    .sort()
    .slice(0, MOST_TICKS);
  const chosen = linesOf(form.values.tasks);
  const others = chosen.filter((name) => !known.includes(name)).join("\n");
  const hint = "Other names, one on each line. A * stands for any text, as in reports.*";
  const byDefault = `${rule.hint} The defaults list ${defaults.tasks?.join(", ") || "none"}.`;
  return (
    <>
      <Card title="Quotas" id="quotas">
        <Fields
          fields={[...quotaFields(LIMITS, defaults), { ...rule, hint: byDefault, wide: true }]}
          form={form}
        />
        <div class="stack" data-for-rule="listed">
          <fieldset class="tick-list">
            <legend class="unseen">Known tasks</legend>
            {known.map((name) => (
              <label>
                <input type="checkbox" name="tasks" value={name} checked={chosen.includes(name)} />
                {name}
              </label>
            ))}
          </fieldset>
          <Field
            field={{ ...tasks, label: "Other tasks", hint, placeholder: "", code: true }}
            form={{ ...form, values: { tasks: others } }}
          />
        </div>
        {liftedField(defaults, form.values).map((field) => (
          <Field field={field} form={form} />
        ))}
      </Card>
      <MoreFields title="History" fields={quotaFields(["retention"], defaults)} form={form} />
    </>
  );
}
