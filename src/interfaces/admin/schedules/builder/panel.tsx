import { Field } from "../../parts/form-controls.js";
import type { FormState } from "../../posted-form.js";
import { BUILDER_FIELDS } from "./fields.js";

/** Every control is in the page. builder.css shows those that apply, so no script is needed. */
export function BuilderPanel({ form }: { form: FormState }) {
  return (
    <div class="builder">
      {BUILDER_FIELDS.map((field) => (
        <div data-control={field.name}>
          <Field field={field} form={form} />
        </div>
      ))}
    </div>
  );
}
