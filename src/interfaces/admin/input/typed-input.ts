// A task's input in a form. The JSON in `input` is the one value that the form keeps, compares and
// saves. While typed fields are shown, it travels in a hidden field, and each post lays the altered
// fields over it. So the rest of a form knows nothing of them.
//
//   readInputFields(view, form, posted);   // at once
//   completeInput(view, form, task);       // only if the input is to be saved
import { quote } from "../../../core/errors/tidebeat-error.js";
import { MASKED } from "../../../core/model/mask.js";
import type { Settings } from "../../../core/model/settings.js";
import { INPUT_DOES_NOT_FIT } from "../../../core/model/task.js";
import { type FormState, linesOf, noteRefusal, typedValues } from "../posted-form.js";
import type { View } from "../view.js";
import { emptyValue, jsonOfText, memberAt, withMember } from "./edits.js";
import { INPUT_PREFIX, type InputField, inputFieldsOf } from "./fields.js";

/** The hidden field that names the task whose fields the page showed. */
export const SHOWN_FOR = "inputFor";

/** A tenant learns nothing of a task that it may not use. */
export function fieldsOfInput(view: View, task = "", input = ""): InputField[] | undefined {
  const schema = view.mayStart(task) ? view.settings.inputSchema(task) : undefined;
  return schema && inputFieldsOf(schema, input || "{}");
}

/** Text that cannot be read stays among the form's values, beside its error. */
export function readInputFields(view: View, form: FormState, posted: URLSearchParams): void {
  const { values, errors } = form;
  const task = posted.get(SHOWN_FOR);
  if (task === null) return;
  const names = [...new Set(posted.keys())].filter((name) => name.startsWith(INPUT_PREFIX));
  const typed = new Map(Object.entries(typedValues(posted, names)));
  for (const field of fieldsOfInput(view, task, values.input) ?? []) {
    const text = typed.get(field.name) ?? field.shown;
    typed.delete(field.name);
    if (text === field.shown) continue;
    try {
      values.input = withMember(values.input || "{}", field.path, jsonOfText(field, text));
    } catch (error) {
      values[field.name] = text;
      noteRefusal(form, error, field.name);
    }
  }
  const orphans = [...typed].filter(([, text]) => text !== "");
  if (orphans.length === 0) return;
  const listed = orphans.slice(0, 10).map(([name, text]) => `${name} was ${quote(text)}`);
  errors.input = `the task's fields changed while you were typing (${listed.join(", ")}); check them`;
}

/** Fills in empty fields and reports missing required ones, even on a node without the task. */
export function completeInput(view: View, form: FormState, task: string | undefined): void {
  const { values, errors } = form;
  if (form.display?.inputAs === "json") return;
  for (const field of fieldsOfInput(view, task, values.input) ?? []) {
    const input = values.input || "{}";
    const needed = memberAt(input, field.path.slice(0, field.optionalDepth)) !== undefined;
    if (field.json !== undefined || !needed) continue;
    const empty = emptyValue(field);
    if (empty !== undefined) values.input = withMember(input, field.path, empty);
    else if (field.required) errors[field.name] ??= "is required";
    // The objects that it lies in may be required, though it is not.
    else if (memberAt(input, field.path.slice(0, -1)) === undefined)
      values.input = withMember(input, field.path.slice(0, -1), "{}");
  }
}

/** An operation refuses an input as a whole. This asks the task's schema which fields it meant. */
export function placeInputErrors(
  settings: Settings,
  { values, errors }: FormState,
  task: string,
  fields: readonly InputField[],
): void {
  if (!errors.input?.startsWith(INPUT_DOES_NOT_FIT)) return;
  const schema = settings.own.tasks.get(task)?.input?.["~standard"];
  const verdict = schema?.validate(JSON.parse(values.input || "{}"));
  if (verdict instanceof Promise) return void verdict.catch(() => {});
  let [placed, elsewhere] = [false, false];
  for (const { path = [], message } of verdict?.issues ?? []) {
    const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
    const field = fields.find((each) => each.path.every((key, depth) => key === keys[depth]));
    // The operation checked the hidden value, and this has only its mask.
    if (field?.shown.includes(MASKED)) continue;
    const steps = keys.slice(field?.path.length).join(".");
    // A list's item is known by its text, and not by an index that counts from 0.
    const item = field?.isList && steps && linesOf(field.shown)[Number(steps)];
    const within = item ? quote(item) : steps;
    if (field) errors[field.name] ??= within ? `${within}: ${message}` : message;
    placed ||= field !== undefined;
    // A missing object is reported once, by the required fields within it.
    const holds = (each: InputField) => keys.every((key, depth) => key === each.path[depth]);
    elsewhere ||= !field && !(keys.length > 0 && fields.some((it) => holds(it) && errors[it.name]));
    placed ||= !elsewhere;
  }
  if (placed && !elsewhere) delete errors.input;
}
