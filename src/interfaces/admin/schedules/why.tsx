import type { Schedule } from "../../../core/model/schedule.js";
import type { Explanation } from "../../app/diagnosis-operations.js";
import { Hidden } from "../parts/buttons.js";
import { Card, Code } from "../parts/display.js";
import { Field, FormError } from "../parts/form-controls.js";
import type { FormState } from "../posted-form.js";
import { useView } from "../view.js";
import { timeField } from "./backfill.js";

export function Why(props: {
  schedule: Schedule;
  form: FormState;
  answer: Explanation | undefined;
}) {
  const { schedule, form, answer } = props;
  const { href, tenant } = useView();
  const field = {
    ...timeField("at", "Time"),
    hint: `In ${schedule.zone}. Left empty, the latest occurrence.`,
  };
  return (
    <Card title="Why did it not run at…" id="why">
      <form class="inline" method="get" action={`${href("/schedules/show")}#why`}>
        <Hidden values={{ name: schedule.name, tenant: schedule.tenant }} />
        <Field field={field} form={form} />
        <button type="submit">Explain</button>
      </form>
      {form.errors[""] && <FormError form={form} />}
      {answer && (
        <>
          <p class={answer.ok ? "banner good" : "banner warn"} role="status">
            {answer.answer} {answer.run && <a href={href(`/runs/${answer.run.id}`)}>See the run</a>}
          </p>
          {tenant === null && answer.mends.length > 0 && <Code text={answer.mends.join("\n")} />}
        </>
      )}
    </Card>
  );
}
