// The buttons of one schedule. Each is bound to the schedule's id, and to the version shown.
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { clip, counted } from "../../../core/model/text.js";
import { joinWords } from "../../../core/timing/words.js";
import { copiesLostBy } from "../../../operations/diagnosis/side-effects.js";
import { rehearsing } from "../../../operations/scope/rehearsal.js";
import { type Operations, operationsIn } from "../../app/operations.js";
import { fullyDone, type ScheduleVerb, scheduleReport } from "../../app/reports.js";
import { action, type Posting } from "../action.js";
import { describeLostCopies, runsAtOnce } from "../effects.js";
import { schedulePath } from "../links.js";
import { ask } from "../parts/asking.js";
import { unanswered } from "../question.js";
import type { View } from "../view.js";
import { fieldsFor } from "./form-fields.js";
import { overridesInWords, valuesOf } from "./form-values.js";
import { scheduleOf } from "./lookup.js";

async function scheduleAsShown(view: View, { c, posted }: Posting): Promise<Schedule> {
  const schedule = await scheduleOf(view, c);
  if (!posted.has("seen") || posted.get("seen") === String(schedule.version)) return schedule;
  const message =
    "nothing was done, as the schedule has changed since the page showed it; check it, and try again";
  throw new TidebeatError("conflict", message);
}

const finish = (view: View, { back }: Posting, verb: ScheduleVerb, was: Schedule, is: Schedule) =>
  view.redirect(back(schedulePath(is)), scheduleReport(verb, was, is));

/** Pausing is safe whatever has been edited meanwhile, so it does not check the version. */
export const submitPause = action(async (view, posting) => {
  const schedule = await scheduleOf(view, posting.c);
  return finish(view, posting, "Paused", schedule, await view.beat.schedules.pause(schedule));
});

export const submitResume = action(async (view, posting) => {
  const schedule = await scheduleAsShown(view, posting);
  return finish(view, posting, "Resumed", schedule, await view.beat.schedules.resume(schedule));
});

export const submitTrigger = action(async (view, posting) => {
  const run = await view.beat.schedules.trigger(await scheduleAsShown(view, posting));
  return view.redirect(`/runs/${run.id}`, fullyDone(`Enqueued run ${run.id}.`));
});

export const submitReset = action(async (view, posting) => {
  const schedule = await scheduleAsShown(view, posting);
  const { runCount, maxRuns } = schedule;
  const question = unanswered(posting.posted, {
    title: `Reset the count of ${schedule.displayName}?`,
    answer: "Reset",
    effects: [
      maxRuns !== null &&
        `It has fired ${counted(runCount, "time")}, and may then fire ${counted(maxRuns, "more time")}.`,
    ],
    boundTo: schedule.version,
  });
  if (question) return ask(view, posting, "Schedules", question);
  return finish(view, posting, "Reset", schedule, await view.beat.schedules.reset(schedule));
});

/** An action that overwrites fields. It is rehearsed, so as to list each that would change. */
const restoring = (
  verb: "Reverted" | "Reset",
  words: (posting: Posting) => { answer: string; target: string },
  restore: (beat: Operations, schedule: Schedule, posting: Posting) => Promise<Schedule>,
) =>
  action(async (view, posting) => {
    const schedule = await scheduleOf(view, posting.c);
    const after = await restore(operationsIn(rehearsing(view.scope)), schedule, posting);
    const { answer, target } = words(posting);
    const effects = await effectsOfRestoring(view, schedule, after);
    const question = unanswered(posting.posted, {
      title: `${answer} ${schedule.displayName} to ${target}?`,
      answer,
      effects,
      boundTo: [schedule.version, effects],
    });
    if (question) return ask(view, posting, "Schedules", question);
    return finish(view, posting, verb, schedule, await restore(view.beat, schedule, posting));
  });

export const submitRevert = restoring(
  "Reverted",
  ({ c }) => ({ answer: "Revert", target: `version ${c.req.query("version")}` }),
  ({ schedules }, schedule, { c }) =>
    schedules.revert(schedule, Number(c.req.query("version")), pinned(schedule)),
);

export const submitResetToSource = restoring(
  "Reset",
  () => ({ answer: "Reset", target: "its source" }),
  ({ schedules }, schedule) => schedules.resetToSource(schedule, pinned(schedule)),
);

const pinned = ({ version }: Schedule) => ({ version, keepPause: true });

async function effectsOfRestoring(view: View, before: Schedule, after: Schedule) {
  const fields = fieldsFor(view);
  const [was, is] = [valuesOf(before, fields), valuesOf(after, fields)];
  const shown = (text = "") => (text === "" ? "none" : clip(text, 200));
  const changes = fields
    .filter(({ name }) => was[name] !== is[name])
    .map(({ name, label }) => `${label}: ${shown(was[name])} → ${shown(is[name])}`);
  if (after.version === before.version) return [];
  const own = overridesInWords(before, fields);
  const detached = overridesInWords(after, fields).filter((label) => !own.includes(label));
  const { tenants } = after;
  const lost =
    was.tenants === is.tenants ? [] : await copiesLostBy(view.scope, before, { tenants });
  const next = Number(after.nextRunAt ?? Infinity);
  return [
    ...(changes.length > 0 ? changes : ["Fields that this page does not show will change."]),
    detached.length > 0 && `It will stop following its source in: ${joinWords(detached)}.`,
    describeLostCopies(lost),
    next <= view.now && next !== Number(before.nextRunAt) && runsAtOnce(next),
    after.status === "paused" && "It stays paused.",
  ];
}
