// Effects that several actions have, in words for their questions.
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { counted } from "../../core/model/text.js";
import { type Instant, toIso } from "../../core/timing/instant.js";
import { type ActionQuestion, firstFew } from "./question.js";

export const runsAtOnce = (at: Instant) =>
  `Its time, ${toIso(at)}, is past, so it will run at once.`;

export function describeLostCopies(lost: Pick<ScheduleRecord, "tenant" | "overrides">[]) {
  if (lost.length === 0) return undefined;
  const edited = lost.filter(({ overrides }) => overrides !== null).length;
  const tenants = firstFew(lost.map(({ tenant }) => tenant)).join(", ");
  const own = edited > 0 ? ` The edits and pauses of ${counted(edited, "tenant")} go too.` : "";
  return `It deletes the copy in ${counted(lost.length, "tenant")}: ${tenants}.${own}`;
}

/** For an edit of a calendar or a tenant that would make these schedules invalid. */
export function stoppingQuestion(
  stopped: { name: string; problem: string | null }[],
): ActionQuestion {
  return {
    title: `Stop ${counted(stopped.length, "schedule")}?`,
    answer: "Save all the same",
    destructive: true,
    effects: firstFew(stopped.map(({ name, problem }) => `${name} will be invalid: ${problem}.`)),
  };
}
