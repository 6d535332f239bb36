// Saves a typed form, or finds all that is wrong with it at once.
//
// An operation stops at its first error. So after one, it is rehearsed again and again without the
// fields at fault, until it finds no more. The rules are then stated once, in the operations.
//
//   const form = { values: typedValues(posted, namesOf(FIELDS)), errors: {} };
//   const saved = await submitForm(view, form, posted, {
//     input: readFields(form, FIELDS),
//     save: (beat, input) => beat.calendars.upsert(input),
//   });
//   return saved ? view.redirect(path, report) : view.render(<… TypedForm form={form} …>, statusOfForm(form));
//
// A form that edits a record also carries its id and a fingerprint: see concurrent-edits.ts.
import { rehearsing } from "../../operations/scope/rehearsal.js";
import { type Operations, operationsIn } from "../app/operations.js";
import { type FormState, hasErrors, isUserError, noteRefusal, trySubmit } from "./posted-form.js";
import { type ActionQuestion, unanswered } from "./question.js";
import type { View } from "./view.js";

type Input = Record<string, unknown>;

interface Submission<Saved> {
  input: Input;
  /** One operation. It may be rehearsed. */
  save(beat: Operations, input: Input): Promise<Saved>;
  /** What to try in place of a field at fault, where leaving it out would be another fault. */
  standIn?(name: string): Input | undefined;
  /** What to ask first, if the save would do something unexpected. */
  question?(): Promise<ActionQuestion | undefined>;
}

/** Gives the operation's answer; or else nothing, with the errors or the question in `form`. */
export async function submitForm<Saved>(
  view: View,
  form: FormState,
  posted: URLSearchParams,
  submission: Submission<Saved>,
): Promise<Saved | undefined> {
  const { input, save, question } = submission;
  const saved = await trySubmit(form, async () => {
    form.question = unanswered(posted, await question?.());
    return form.question ? undefined : save(view.beat, input);
  });
  if (hasErrors(form) || form.question) await findOtherErrors(view, form, submission);
  if (hasErrors(form)) form.question = undefined;
  return saved;
}

export const statusOfForm = (form: FormState) => (hasErrors(form) ? 400 : 200);

async function findOtherErrors(view: View, form: FormState, submission: Submission<unknown>) {
  const { input, save, standIn } = submission;
  const rehearsal = operationsIn(rehearsing(view.scope));
  for (let known = -1; known < Object.keys(form.errors).length; ) {
    const faulty = Object.keys(form.errors);
    known = faulty.length;
    const rest = Object.fromEntries(Object.entries(input).filter(([key]) => !faulty.includes(key)));
    const standIns: Input = Object.assign({}, ...faulty.map((name) => standIn?.(name)));
    try {
      await save(rehearsal, { ...rest, ...standIns });
    } catch (error) {
      if (!isUserError(error)) throw error;
      // The user did not type a stand-in, so an error in one is not shown.
      if (!Object.hasOwn(standIns, error.field ?? "")) noteRefusal(form, error);
    }
  }
}
