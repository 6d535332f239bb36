// The one form of a page that is for typing. Every error is listed at its top, with a link to the
// field, so none can hide in a closed section. A page that has it is not refreshed.
import type { PropsWithChildren } from "hono/jsx";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import type { Query } from "../links.js";
import type { FieldSpec, FormState } from "../posted-form.js";
import { useView } from "../view.js";
import { AnswerButton, Effects } from "./asking.js";
import { Hidden, Post } from "./buttons.js";

const ID = "typed";

interface TypedFormProps {
  to: string;
  form: FormState;
  /** Every field of the form, so that the list of errors can use their labels. */
  fields: readonly FieldSpec[];
  /** Hidden fields, such as the version of the record that is edited. */
  hidden?: Query;
  class?: string;
  /** It has a field for a file. */
  uploads?: boolean;
  /** Where the answer to the form's question goes, if not to `to`. */
  answerTo?: string | undefined;
}

export function TypedForm(props: PropsWithChildren<TypedFormProps>) {
  const { form } = props;
  const { question } = form;
  return (
    <>
      <SaveOnEnter />
      <ErrorSummary form={form} fields={props.fields} />
      {question && (
        <section class="banner warn stack question" role="alert" tabindex={-1}>
          <h2>{question.title}</h2>
          <Effects question={question} />
          <div class="actions">
            <AnswerButton question={question} form={ID} to={props.answerTo} />
            <span>Nothing has been changed yet.</span>
          </div>
        </section>
      )}
      <Post to={props.to} class={props.class ?? "stack"} id={ID} uploads={props.uploads}>
        <Hidden values={props.hidden ?? {}} />
        {props.children}
      </Post>
    </>
  );
}

/** Enter presses a form's first button, which must be one that only saves. */
export function SaveOnEnter() {
  return (
    <span class="unseen" aria-hidden="true">
      <button type="submit" form={ID} tabindex={-1} />
    </span>
  );
}

/** A button for another action on the form's page. It takes the typing along, to be shown again. */
export function SideAction(props: PropsWithChildren<{ to: string }>) {
  return (
    <button type="submit" form={ID} formaction={useView().href(props.to)}>
      {props.children}
    </button>
  );
}

function ErrorSummary({ form, fields }: { form: FormState; fields: readonly FieldSpec[] }) {
  const { words } = useView();
  const place = (name: string) => fields.findIndex((field) => field.name === name);
  const errors = Object.entries(form.errors).sort(([a], [b]) => place(a) - place(b));
  if (errors.length === 0) return null;
  return (
    <div class="banner bad" role="alert" id="errors">
      <strong>
        Nothing was changed. There {errors.length === 1 ? "is" : "are"}{" "}
        {counted(errors.length, "thing")} to check:
      </strong>
      <ul class="bullets">
        {errors.map(([name, message]) => {
          const [field, text] = [fields[place(name)], words(message, form.zone)];
          if (!field) return <li>{capitalize(text)}</li>;
          return (
            <li>
              <a href={`#field-${name}`}>{field.label}</a>: {text}
            </li>
          );
        })}
      </ul>
    </div>
  );
}
