// Retrying and cancelling: one run, the ticked ones, or all that match.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../../core/model/limits.js";
import type { RunMatch } from "../../../core/model/run-input.js";
import { counted } from "../../../core/model/text.js";
import { toIso } from "../../../core/timing/instant.js";
import { joinWords } from "../../../core/timing/words.js";
import { RETRIED_STATES } from "../../../operations/runs/family.js";
import { latestRetries, outlineRuns } from "../../../operations/runs/matches.js";
import { bulkRunReport, cancelReport, fallsShort, fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { withQuery } from "../links.js";
import { ask } from "../parts/asking.js";
import { NOTHING_TICKED } from "../parts/lists.js";
import { type ActionQuestion, CONFIRMED, firstFew, unanswered } from "../question.js";
import type { PageRequest, View } from "../view.js";
import { runOf } from "./detail.js";
import { type RunList, runFilters, runMatchOf } from "./filters.js";

const ACTIONS = {
  retry: { many: "retryMany", answer: "Retry", done: "Retried" },
  cancel: { many: "cancelMany", answer: "Cancel", done: "Cancelled" },
} as const;

type RunAction = keyof typeof ACTIONS;

/** Asks before a retry does work a second time, or before its time. */
async function retryQuestion(view: View, ids: string[]): Promise<ActionQuestion> {
  const runs = await outlineRuns(view.scope, { ids, finished: true }, ids.length);
  const retries = await latestRetries(view.scope, ids);
  const those = (some: typeof runs, text: string) =>
    some.length > 0 && `${text}: ${firstFew(some.map(({ id }) => `#${id}`)).join(", ")}.`;
  const early = runs.filter(
    ({ state, dueAt }) => state === "cancelled" && Number(dueAt) > view.now,
  );
  const due = early.length === 1 ? ` until ${toIso(early[0]?.dueAt as number)}` : " yet";
  return {
    title: `Retry ${counted(runs.length, "run")}?`,
    answer: "Retry all the same",
    effects: [
      those(early, `Not due${due}, and would run now`),
      those(
        runs.filter(({ state }) => state === "succeeded"),
        "Succeeded, and would run again",
      ),
      those(
        runs.filter(({ id }) => retries.has(id)),
        "Retried already",
      ),
    ],
  };
}

export const redirectToRetry = (view: View, original: string, retry: string) =>
  view.redirect(`/runs/${retry}`, fullyDone(`Retried run ${original} as run ${retry}.`));

export const submitRetry = action(async (view, posting) => {
  const { id } = await runOf(view, posting.c);
  const question = unanswered(posting.posted, await retryQuestion(view, [id]));
  if (question) return ask(view, posting, "Runs", question);
  const retry = await view.beat.runs.retry(id);
  return redirectToRetry(view, id, retry.id);
});

export const submitCancel = action(async (view, { c, back }) => {
  const before = await runOf(view, c);
  const run = await view.beat.runs.cancel(before.id);
  const report =
    before.state === "cancelled"
      ? fallsShort(`Nothing changed: run ${run.id} was cancelled already.`)
      : cancelReport(run);
  return view.redirect(back(`/runs/${run.id}`), report);
});

export const actOnTicked = (list: RunList) =>
  action(async (view, posting) => {
    const { c, posted } = posting;
    const [ids, verb] = [posted.getAll("id"), posted.get("do")];
    const path = list === "all" ? "/runs" : "/runs/stale";
    const back = posting.back(withQuery(path, runFilters(view, c, list).values));
    if (ids.length === 0) return view.redirect(back, NOTHING_TICKED);
    if (verb !== "retry" && verb !== "cancel")
      throw invalid("do", `${quote(verb)} is not retry or cancel`);
    const question = verb === "retry" && unanswered(posted, await retryQuestion(view, ids));
    if (question) return ask(view, posting, "Runs", question);
    const { many, done } = ACTIONS[verb];
    const { count } = await view.beat.runs[many]({ ids });
    return view.redirect(back, bulkRunReport(done, count, ids.length));
  });

/** Work that was done, or has a retry, is not repeated unless the filter asks for its state. */
function narrowed(verb: RunAction, match: RunMatch): RunMatch {
  if (verb === "cancel") return { ...match, finished: false };
  return { state: RETRIED_STATES, ...match, finished: true, retried: false };
}

/** Which runs an action on many is for. */
interface Selection {
  back: string;
  matchAt(now: number): RunMatch;
  /** Sentences for the question. */
  described: string[];
}

function byFilters(view: View, c: PageRequest): Selection {
  const { fields, values } = runFilters(view, c, "all");
  const conditions = fields.flatMap(({ name, label }) =>
    values[name] ? [`${label.toLowerCase()} ${quote(values[name])}`] : [],
  );
  const zone = values.since || values.until ? `, in ${view.zone}` : "";
  return {
    back: withQuery("/runs", values),
    matchAt: (now) => runMatchOf(values, view.zone, now),
    described: [
      conditions.length > 0 ? `They match ${joinWords(conditions)}${zone}.` : "No filter is set.",
    ],
  };
}

export async function failedParents(view: View, c: PageRequest): Promise<Selection> {
  const { id, finishedAt } = await runOf(view, c);
  return {
    back: `/runs/${id}`,
    matchAt: () => ({ parentOf: id, state: RETRIED_STATES }),
    described: [
      `They are the parents of run ${id} that failed, expired or were cancelled.`,
      ...(finishedAt ? [`Run ${id} has ended, and runs again only if you retry it too.`] : []),
    ],
  };
}

/**
 * The question names the runs that it counted, so that none that come later are touched. Where they
 * are too many to name, it fixes the period instead.
 */
export const actOnMatches = (
  verb: RunAction,
  select: (view: View, c: PageRequest) => Selection | Promise<Selection> = byFilters,
) =>
  action(async (view, posting) => {
    const { c, posted } = posting;
    const { many, answer, done } = ACTIONS[verb];
    const selection = await select(view, c);
    const back = posting.back(selection.back);
    const askedAt = posted.has(CONFIRMED) ? Number(posted.get("askedAt")) : Number.NaN;
    const answered = Number.isSafeInteger(askedAt) && askedAt > 0 && askedAt <= view.now;
    const asked = selection.matchAt(answered ? askedAt : view.now);
    const match = narrowed(verb, asked);
    if (answered) {
      const ids = posted.get("ids")?.split(",");
      const until = new Date(Math.min(askedAt + 1, Number(match.until ?? Infinity)));
      const { count } = await view.beat.runs[many](ids ? { ...match, ids } : { ...match, until });
      const report = fullyDone(`${done} ${counted(count, "run")}.`);
      const left = (ids?.length ?? count) - count;
      const moved = fallsShort(
        `${report.text} ${left} no longer matched, and ${left === 1 ? "was" : "were"} left alone.`,
      );
      return view.redirect(back, left > 0 ? moved : report);
    }
    const found = await outlineRuns(view.scope, match, LIMITS.pageSize + 1);
    const leftOut =
      verb === "retry" &&
      `Runs that have been retried${asked.state ? "" : ", succeeded or been skipped"} are left out.`;
    if (found.length === 0) {
      const why = leftOut || "None that match is unfinished.";
      return view.redirect(back, fallsShort(`No run was ${done.toLowerCase()}. ${why}`));
    }
    const [runs, over] = [found.slice(0, LIMITS.pageSize), found.length > LIMITS.pageSize];
    const some = (count: number, words: string) =>
      count > 0 && `${over ? "At least " : ""}${count} of them ${words}.`;
    const inState = (state: string) => runs.filter((run) => run.state === state);
    const question: ActionQuestion = {
      title: `${answer} ${over ? "over " : ""}${counted(runs.length, "run")}?`,
      answer: `${answer} them`,
      destructive: verb === "cancel",
      effects: [
        ...selection.described,
        `Their tasks: ${firstFew([...new Set(runs.map(({ task }) => task))]).join(", ")}.`,
        verb === "retry" && "Each gets a new run now, with the same input.",
        some(inState("running").length, "will be stopped under way"),
        some(
          inState("cancelled").filter(({ dueAt }) => Number(dueAt) > view.now).length,
          "would run before their time",
        ),
        leftOut,
        "Runs that come after this question are left alone.",
      ],
    };
    const named: Record<string, string> = over ? {} : { ids: runs.map(({ id }) => id).join() };
    return ask(view, posting, "Runs", question, { askedAt: String(view.now), ...named });
  });
