// The enqueue form's fields that tie a run to other runs: its key, and the runs that it waits for.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { isId } from "../../../core/model/fields.js";
import type { Run } from "../../../core/model/run.js";
import { type ActionReport, enqueueReport, fullyDone } from "../../app/reports.js";
import type { FieldSpec } from "../posted-form.js";

export const KEY_FIELDS: FieldSpec[] = [
  { name: "key", label: "Key", hint: "Names the newest run that was enqueued with it." },
  {
    name: "ifExists",
    label: "If the key has a run",
    kind: "select",
    options: [
      ["", "Keep that run"],
      ["join", "Join that run"],
      ["replace", "Replace that run"],
    ],
    hint: "Join and replace make a new run if that one has started or ended.",
  },
];

export const PARENT_FIELDS: FieldSpec[] = [
  {
    name: "after",
    label: "After runs",
    placeholder: "None",
    hint: "The ids of the runs that must succeed first, such as 12, 15.",
  },
  {
    name: "ifFailed",
    label: "If one of them fails",
    kind: "select",
    options: [
      ["", "Wait for a retry to succeed"],
      ["cancel", "Cancel this run"],
      ["run", "Run anyway"],
    ],
    hint: "Also if it expires or is cancelled.",
  },
];

/** Commas or spaces separate the ids. Each may have the "#" with which the pages show it. */
export function readParentIds(text: string): string[] | null {
  const ids = text.match(/[^\s,]+/g)?.map((word) => {
    const id = word.replace(/^#/, "");
    if (isId(id)) return id;
    throw invalid("after", `${quote(word)} is not a run's id; write ids like 12, 15`);
  });
  return ids ?? null;
}

/** Says whether the run is new, or was kept, joined or replaced. */
export function keyedEnqueueReport(run: Run, ifExists: unknown): ActionReport {
  if (!run.created && ifExists === "replace")
    return fullyDone(`Replaced run ${run.id}, which had this key and had not started.`);
  if (!run.created && ifExists === "join")
    return fullyDone(
      `Joined run ${run.id}, which has this key and has not started. It is unchanged.`,
    );
  return enqueueReport(run);
}
