// Pausing, resuming, running and deleting the ticked schedules, or all that match.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { isDeclaredByApp } from "../../../core/model/owner.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { counted } from "../../../core/model/text.js";
import { dependantsOf, MOST_WAITING_COUNTED } from "../../../operations/diagnosis/side-effects.js";
import {
  type ActionReport,
  bulkScheduleCaveats,
  fallsShort,
  fullyDone,
  whatHoldsBack,
  withCaveats,
} from "../../app/reports.js";
import { action, type Posting } from "../action.js";
import { withQuery } from "../links.js";
import { itemsOf } from "../pages-of.js";
import { ask } from "../parts/asking.js";
import { NOTHING_TICKED } from "../parts/lists.js";
import { isUserError } from "../posted-form.js";
import { firstFew, unanswered } from "../question.js";
import type { View } from "../view.js";
import { scheduleFilters, scheduleMatchOf } from "./filters.js";

const ACTIONS = {
  pause: { answer: "Pause", done: "Paused", many: "pauseMany" },
  resume: { answer: "Resume", done: "Resumed", many: "resumeMany" },
  delete: { answer: "Delete", done: "Deleted", many: "removeMany" },
} as const;

const listPath = (view: View, { c, back }: Posting) =>
  back(withQuery("/schedules", scheduleFilters(view, c)));

const namesOf = (schedules: Schedule[], total?: number) =>
  firstFew(
    schedules.map(({ displayName }) => displayName),
    total,
  ).join(", ");

const readAll = ({ beat }: View, ids: string[]) =>
  itemsOf((cursor) => beat.schedules.list({ ids, cursor }));

/** A tick's value is the schedule's id and the version shown, as "12@3". */
export const actOnTickedSchedules = action(async (view, posting) => {
  const ticks = posting.posted.getAll("id").map((tick) => tick.split("@") as [string, string?]);
  const [seen, verb, back] = [
    new Map(ticks as [string, string][]),
    posting.posted.get("do"),
    listPath(view, posting),
  ];
  if (seen.size === 0) return view.redirect(back, NOTHING_TICKED);
  if (verb !== "run" && verb !== "pause" && verb !== "resume" && verb !== "delete")
    throw invalid("do", `${quote(verb)} is not pause, resume, run or delete`);
  const chosen = await readAll(view, [...seen.keys()]);
  if (chosen.length === 0)
    return view.redirect(back, fallsShort("Nothing was done: they have been deleted."));
  const edited = chosen.filter(
    ({ id, version }) => (seen.get(id) ?? `${version}`) !== `${version}`,
  );
  const paused = chosen.filter(({ status }) => status === "paused");
  const answer = verb === "run" ? "Run" : ACTIONS[verb].answer;
  const question = unanswered(posting.posted, {
    title: `${answer} ${counted(chosen.length, "schedule")}?`,
    answer,
    destructive: verb === "delete",
    effects: [
      ...(verb === "delete" ? await effectsOfDeleting(view, chosen) : []),
      verb === "run" &&
        paused.length > 0 &&
        `Paused, and will run all the same: ${namesOf(paused)}.`,
      verb !== "pause" &&
        edited.length > 0 &&
        `Changed since the page showed them: ${namesOf(edited)}.`,
    ],
    boundTo: chosen.map(({ id, version }) => [id, version]),
  });
  if (question) return ask(view, posting, "Schedules", question);
  const report = await (verb === "run" ? runAll(view, chosen) : change(view, verb, chosen));
  const gone = seen.size - chosen.length;
  // The page of a deleted schedule is no place to return to.
  return view.redirect(
    verb === "delete" && back.startsWith("/schedules/") ? "/schedules" : back,
    withCaveats(report, gone > 0 && `${counted(gone, "other")} had been deleted.`),
  );
});

async function effectsOfDeleting(view: View, chosen: Schedule[], total = chosen.length) {
  const ids = chosen.map(({ id }) => id);
  // A refusal comes before the question.
  await view.beat.schedules.removeMany({ ids }, { dryRun: true });
  const { copies, waiting } = await dependantsOf(view.scope, chosen);
  const declared = chosen.filter(isDeclaredByApp);
  const some = total > chosen.length ? "At least " : "";
  return [
    `This deletes ${namesOf(chosen, total)}. It cannot be undone.`,
    copies > 0 && `${some}${counted(copies, "tenant")} will lose a copy, with any edits to it.`,
    waiting > 0 &&
      `${some}${counted(waiting, "unfinished run", MOST_WAITING_COUNTED)} will still run, unless you cancel them.`,
    declared.length > 0 &&
      `Declared in code, and so back at the next deploy: ${namesOf(declared)}.`,
    "Finished runs stay in the history.",
  ];
}

/** The report compares each schedule before and after, as a copy may change through its source. */
async function change(
  view: View,
  verb: keyof typeof ACTIONS,
  before: Schedule[],
): Promise<ActionReport> {
  const { done, many } = ACTIONS[verb];
  const ids = before.map(({ id }) => id);
  await view.beat.schedules[many]({ ids });
  const after = await readAll(view, ids);
  if (verb === "delete")
    return fullyDone(`${done} ${counted(ids.length - after.length, "schedule")}.`);
  const was = new Map(before.map((schedule) => [schedule.id, schedule]));
  const held = verb === "resume" ? after.filter(whatHoldsBack) : [];
  const changed = after.filter(
    (one) =>
      !held.includes(one) &&
      (verb === "resume"
        ? one.status !== was.get(one.id)?.status
        : one.version !== was.get(one.id)?.version),
  );
  const [first] = held;
  const idle = after.length - changed.length - held.length;
  return withCaveats(
    fullyDone(
      changed.length > 0
        ? `${done} ${counted(changed.length, "schedule")}.`
        : `None was ${done.toLowerCase()}.`,
    ),
    idle > 0 &&
      `${idle} ${idle === 1 ? "was" : "were"} ${verb === "pause" ? "paused already" : "not paused"}.`,
    first &&
      `${held.length} will not fire, such as "${first.displayName}": ${whatHoldsBack(first)}.`,
  );
}

/** One schedule that cannot run does not hold back the others. */
async function runAll({ beat }: View, chosen: Schedule[]): Promise<ActionReport> {
  const refusals: string[] = [];
  for (const schedule of chosen) {
    await beat.schedules.trigger(schedule).catch((error) => {
      if (!isUserError(error)) throw error;
      refusals.push(`${error.message}.`);
    });
  }
  const runs = counted(chosen.length, "run");
  if (refusals.length === 0) return fullyDone(`Enqueued ${runs}.`);
  return fallsShort(
    `Enqueued ${chosen.length - refusals.length} of ${runs}. ${refusals.join(" ")}`,
  );
}

/** The answer is bound to the count, and to the first hundred with their versions. */
export const actOnMatchingSchedules = (verb: keyof typeof ACTIONS) =>
  action(async (view, posting) => {
    const { answer, done, many } = ACTIONS[verb];
    const match = scheduleMatchOf(scheduleFilters(view, posting.c));
    const operation = view.beat.schedules[many];
    const { count, sample } = await operation(match, { dryRun: true });
    const back = listPath(view, posting);
    const throughSources =
      view.tenant === null &&
      !match.tenant &&
      "A tenant's copy is reached only through its source.";
    if (count === 0) {
      const nothing = fallsShort(`Nothing changed: none that match can be ${done.toLowerCase()}.`);
      return view.redirect(back, withCaveats(nothing, throughSources));
    }
    const question = unanswered(posting.posted, {
      title: `${answer} ${counted(count, "schedule")}?`,
      answer,
      destructive: verb === "delete",
      effects: [
        ...(verb === "delete"
          ? await effectsOfDeleting(view, sample, count)
          : [`This ${verb}s ${namesOf(sample, count)}.`]),
        Object.keys(match).length === 0 && "No filter is set, so every schedule matches.",
        throughSources,
      ],
      boundTo: [count, sample.map(({ id, version }) => [id, version])],
    });
    if (question) return ask(view, posting, "Schedules", question);
    const result = await operation(
      count === sample.length ? { ids: sample.map(({ id }) => id) } : match,
    );
    const report = fullyDone(`${done} ${counted(result.count, "schedule")}.`);
    return view.redirect(back, withCaveats(report, ...bulkScheduleCaveats(done, result)));
  });
