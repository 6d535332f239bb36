// The commands for an occurrence that did not run.

import { invalid } from "../../../core/errors/tidebeat-error.js";
import { counted } from "../../../core/model/text.js";
import type { BackfillResult } from "../../app/diagnosis-operations.js";
import { backfillNotes } from "../../app/reports.js";
import { command } from "../command.js";
import { FAILED } from "../failure.js";
import { DRY_RUN, textFlag, toggle } from "../flags/flag.js";
import { styled } from "../output.js";
import { progressBar } from "../views/progress.js";
import { indent } from "../views/table.js";
import { timeIn } from "../views/words.js";

export const why = command({
  usage: "why <name>",
  summary: "say what became of the last due occurrence; exit 1 if it did not run well",
  flags: { at: textFlag("<time>", "of the occurrence at this time, in the schedule's zone") },
  examples: ["schedule why weekly", 'schedule why nightly --at "2027-03-14 02:30"'],
  async run(session, options, [name]) {
    const explanation = await (await session.beat()).schedules.why(name, options);
    const { answer, mends, ok } = explanation;
    session.out.show(explanation, () => [
      answer,
      ...indent(mends.map((mend) => styled("cyan", mend))),
    ]);
    return ok ? 0 : FAILED;
  },
});

export const backfillSubcommand = command({
  usage: "backfill <name>",
  summary: "make runs for the occurrences in a past range that never ran",
  flags: {
    from: textFlag("<time>", "the start, in the schedule's zone"),
    to: textFlag("<time>", "the end, which is included; a date alone is that whole day"),
    force: toggle("go on even where the history of the range may have been pruned"),
    dryRun: DRY_RUN,
  },
  examples: ["schedule backfill nightly --from 2027-03-01 --to 2027-03-07 --dry-run"],
  async run(session, { from, to, ...options }, [name]) {
    const { out } = session;
    if (from === undefined) throw invalid("from", "is required; give the start with --from");
    if (to === undefined) throw invalid("to", "is required; give the end with --to");
    const onProgress = ({ done, total }: { done: number; total: number }) => {
      if (total === 0 || out.json) return;
      if (done === 0) out.note(`Making ${counted(total, "run")}.`);
      out.status(progressBar({ done, total }));
    };
    const { schedules } = await session.beat();
    const result = await schedules
      .backfill(name, { ...options, from, to, ...(!options.dryRun && { onProgress }) })
      .finally(() => out.status(""));
    out.show(result, () => backfillLines(result));
  },
});

function backfillLines(result: BackfillResult): string[] {
  const { count, first, last, dryRun } = result;
  const range = first && last ? `, for ${timeIn(first)} to ${timeIn(last)}` : "";
  const made = `${dryRun ? "Would make" : "Made"} ${counted(count, "run")}${range}.`;
  return [made, ...backfillNotes(result)];
}
