// Ends runs for a node's loops, which must neither wait for anyone's open transaction nor let one
// run keep the others from ending.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip } from "../../core/model/text.js";
import type { Fence } from "../../core/store/queries/finish.js";
import { findBusyStreaks } from "../../core/store/queries/schedule-streaks.js";
import { splitting } from "../../core/store/sql/splitting.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { endRuns } from "./end.js";
import type { Verdict } from "./verdict.js";

export interface Ended<Given> {
  accepted: Given[];
  /** To be offered again later. A verdict in neither list came too late. */
  postponed: Given[];
  /** Why some verdicts could not be recorded as they were. */
  faults: { run: string; error: string }[];
}

export const withoutSchedule = <Given extends Verdict>(verdict: Given): Given => ({
  ...verdict,
  run: { ...verdict.run, scheduleId: null },
  raisesNoAlert: true,
});

const withoutDetails = <Given extends Verdict>(verdict: Given): Given => ({
  ...verdict,
  ...{ result: null, error: null, logs: null, progress: null },
});

/** What is left out of a verdict that the database refuses, least first. The run's state never is. */
const LESSER_FORMS: [what: string, form: (verdict: Verdict) => Verdict][] = [
  ["its alerts and its schedule's streak were not updated", withoutSchedule],
  ["its result, error and logs could not be stored", withoutDetails],
  ["only its state could be stored", (verdict) => withoutSchedule(withoutDetails(verdict))],
];

/** `endRuns` for all the verdicts that can be recorded now. */
export function* endFreeRuns<Given extends Verdict>(
  context: Context,
  verdicts: readonly Given[],
  fence: Fence,
): Work<Ended<Given>> {
  // An open edit of many schedules is found here in one statement, and not by splitting.
  const busy = yield* findBusyStreaks(verdicts.flatMap(({ run }) => run.scheduleId ?? []));
  const waits = ({ run }: Given) => busy.has(run.scheduleId as string);
  const { results, locked, failed } = yield* splitting(
    verdicts.filter((verdict) => !waits(verdict)),
    (some) => endRuns(context, some, fence),
  );
  const ended: Ended<Given> = {
    accepted: results.flat(),
    postponed: [...verdicts.filter(waits), ...locked],
    faults: [],
  };
  for (const { item, error } of failed) {
    ended.faults.push({ run: item.run.id, error: messageOf(error) });
    const accepted = yield* endInLesserForm(context, item, messageOf(error), fence);
    if (accepted === undefined) ended.postponed.push(item);
    else if (accepted) ended.accepted.push(item);
  }
  return ended;
}

/** Gives whether it was accepted, or undefined if it could not be written in any form. */
function* endInLesserForm(context: Context, verdict: Verdict, why: string, fence: Fence) {
  for (const [what, form] of LESSER_FORMS) {
    const said = verdict.reason ? `${verdict.reason}; ` : "";
    const lesser = { ...form(verdict), reason: clip(`${said}${what}: ${why}`, LIMITS.textLength) };
    const { results, locked } = yield* splitting([lesser], (one) => endRuns(context, one, fence));
    if (results.length > 0) return results.flat().length > 0;
    if (locked.length > 0) break;
  }
  return undefined;
}
