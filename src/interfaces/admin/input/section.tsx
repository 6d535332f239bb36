import { membersOf } from "../../../core/model/json-parts.js";
import { ARGUMENTS } from "../choices.js";
import { Hidden } from "../parts/buttons.js";
import { Card } from "../parts/display.js";
import { Fields, sentence } from "../parts/form-controls.js";
import type { FormState } from "../posted-form.js";
import { firstFew } from "../question.js";
import { Redraw, RedrawnPart } from "../redraw.js";
import { useView, type View } from "../view.js";
import { INPUT_PREFIX, type InputField } from "./fields.js";
import { fieldsOfInput, placeInputErrors, SHOWN_FOR } from "./typed-input.js";

export interface ShownInput {
  task: string;
  /** Empty while the input is shown as JSON. */
  fields: InputField[];
  hasFields: boolean;
}

/** Decides how the input is shown, and moves its errors to where they will be seen. */
export function shownInput(view: View, form: FormState, task = ""): ShownInput {
  const { values, errors } = form;
  const available = fieldsOfInput(view, task, values.input) ?? [];
  // Text that could not be read is only in its field, so the JSON would lose it.
  const unread = Object.keys(values).filter((name) => name.startsWith(INPUT_PREFIX));
  const fields = form.display?.inputAs === "json" && unread.length === 0 ? [] : available;
  placeInputErrors(view.settings, form, task, fields);
  for (const name of unread.filter((each) => !fields.some((field) => field.name === each))) {
    if (errors[name]) errors.input ??= `${name}: ${errors[name]}`;
    delete errors[name];
  }
  return { task, fields, hasFields: available.length > 0 };
}

export function InputCard(props: { form: FormState; input: ShownInput; taskIsFixed?: boolean }) {
  const { form, input } = props;
  const typed = input.fields.length > 0;
  return (
    <RedrawnPart id="arguments" follows="task">
      <Card
        title="Input"
        aside={
          <div class="actions">
            {!props.taskIsFixed && (
              <Redraw id="input-of-task" form={form} scriptless>
                Show the task's fields
              </Redraw>
            )}
            {(input.hasFields || form.display?.inputAs === "json") && (
              <Redraw id="input-as" form={form} set={{ inputAs: typed ? "json" : "" }}>
                {typed ? "Edit as JSON" : "Edit as fields"}
              </Redraw>
            )}
          </div>
        }
      >
        {typed ? <TypedInput {...{ form, input }} /> : <Fields fields={ARGUMENTS} form={form} />}
        {!typed && <Hidden values={{ inputAs: form.display?.inputAs || undefined }} />}
      </Card>
    </RedrawnPart>
  );
}

function TypedInput({ form, input: { task, fields } }: { form: FormState; input: ShownInput }) {
  const { words } = useView();
  const { input = "", args = "" } = form.values;
  const shown = Object.fromEntries(fields.map((field) => [field.name, field.shown]));
  const others = [...(membersOf(input)?.keys() ?? [])].filter(
    (key) => !fields.some(({ path }) => path[0] === key),
  );
  const hasArgs = args !== "" && args !== "[]";
  return (
    <>
      {form.errors.input && (
        <p class="error" id="field-input" tabindex={-1}>
          {sentence(words(form.errors.input))}
        </p>
      )}
      <Fields
        fields={hasArgs ? [...fields, ...ARGUMENTS.slice(1)] : fields}
        form={{ ...form, values: { ...shown, ...form.values } }}
      />
      {others.length > 0 && (
        <p class="hint">
          The input also has {firstFew(others).join(", ")}, which the task does not list. They are
          kept, and can be edited as JSON.
        </p>
      )}
      <Hidden values={{ input, [SHOWN_FOR]: task, args: hasArgs ? undefined : args }} />
    </>
  );
}
