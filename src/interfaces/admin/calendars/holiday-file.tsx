// Holidays from a file. They go into the form, to be checked, and are saved only with the rest.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { readHolidayFile } from "../../../operations/files/holidays/read-holidays.js";
import { fallsShort } from "../../app/reports.js";
import type { Posting } from "../action.js";
import { Card } from "../parts/display.js";
import { Fields } from "../parts/form-controls.js";
import { type FieldSpec, type FormState, noteRefusal, uploadedFile } from "../posted-form.js";
import type { View } from "../view.js";

export const FILE_FIELDS: FieldSpec[] = [
  {
    name: "file",
    label: "File",
    kind: "file",
    wide: true,
    hint: "An .ics from a calendar program, or a CSV with a column of dates.",
  },
  { name: "column", label: "Column", hint: "Its heading, if several columns have dates." },
  { name: "replace", label: "Replace the holidays above", kind: "check" },
];

export function HolidayFile({ form }: { form: FormState }) {
  return (
    <Card title="Holidays from a file">
      <Fields fields={FILE_FIELDS} form={form} />
      <div class="actions">
        <button type="submit" name="read" value="file">
          Read the file
        </button>
      </div>
    </Card>
  );
}

/** Gives whether the post was about a file. Then nothing is to be saved yet. */
export async function takeFile(view: View, { c, posted }: Posting, form: FormState) {
  const { values } = form;
  if (!values.file && !posted.has("read")) return false;
  try {
    const file = await uploadedFile(c, "file");
    if (!file)
      throw invalid("file", values.file ? "did not arrive; choose it again" : "choose one first");
    const bytes = new Uint8Array(await file.arrayBuffer());
    const { holidays, notes } = await readHolidayFile(
      bytes,
      { column: values.column || undefined },
      view.now,
    );
    const kept = values.replace ? [] : (values.holidays ?? "").split("\n").filter(Boolean);
    values.holidays = [...new Set([...kept, ...holidays])].sort().join("\n");
    const read = `Read ${counted(holidays.length, "holiday")} from ${quote(file.name)}.`;
    const said = [
      read,
      ...notes.map((note) => `${capitalize(note)}.`),
      "Nothing is saved yet: check them below.",
    ];
    view.notice = fallsShort(said.join(" "));
  } catch (error) {
    noteRefusal(form, error, "file");
  }
  return true;
}
