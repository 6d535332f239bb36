// Retrying and cancelling: one run, the ticked ones, or all that match.
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../../core/model/limits.js";
import { counted } from "../../../core/model/text.js";
import { capitalize } from "../../../core/timing/words.js";
import { withQuery } from "../links.js";
import { Confirm, isConfirmed } from "../parts/confirm.js";
import { Facts } from "../parts/display.js";
import { postedForm, withoutEmpty } from "../posted-form.js";
import { page } from "../view.js";
import { type RunList, runFilters } from "./filters.js";

const ACTIONS = {
  retry: {
    many: "retryMany",
    done: "retried",
    finished: true,
    effect: "Each finished run that matches gets a new run, with the same input.",
  },
  cancel: {
    many: "cancelMany",
    done: "cancelled",
    finished: false,
    effect: "Each unfinished run that matches is cancelled, even if it is under way.",
  },
} as const;

type RunAction = keyof typeof ACTIONS;

export const actOnRun = (action: RunAction) =>
  page(async (view, c) => {
    const run = await view.beat.runs[action](c.req.param("id") ?? "");
    return view.redirect(`/runs/${run.id}`, ACTIONS[action].done);
  });

export const actOnTicked = (list: RunList) =>
  page(async (view, c) => {
    const posted = await postedForm(c);
    const [ids, action] = [posted.getAll("id"), posted.get("do")];
    const back = withQuery(
      list === "all" ? "/runs" : "/runs/stale",
      runFilters(view, c, list).values,
    );
    if (ids.length === 0) return view.redirect(back, "unticked");
    if (action !== "retry" && action !== "cancel")
      throw invalid("do", `${quote(action)} is not retry or cancel`);
    const { many, done } = ACTIONS[action];
    return view.redirect(back, done, (await view.beat.runs[many]({ ids })).count);
  });

export const actOnMatches = (action: RunAction) =>
  page(async (view, c) => {
    const { many, done, finished, effect } = ACTIONS[action];
    const { fields, values } = runFilters(view, c, "all");
    const [match, back] = [withoutEmpty(values), withQuery("/runs", values)];
    if (isConfirmed(await postedForm(c)))
      return view.redirect(back, done, (await view.beat.runs[many](match)).count);
    // A dry run would read every match, and there may be millions.
    const { items, cursor } = await view.beat.runs.list({
      ...match,
      finished,
      limit: LIMITS.pageSize,
    });
    if (items.length === 0) return view.redirect(back, done, 0);
    const verb = capitalize(action);
    const conditions = Object.fromEntries(fields.map(({ name, label }) => [label, values[name]]));
    return view.render(
      <Confirm
        section="Runs"
        question={`${verb} ${cursor ? "over " : ""}${counted(items.length, "run")}?`}
        answer={`${verb} them`}
        destructive={action === "cancel"}
        to={withQuery(`/runs/${action}-all`, values)}
        back={back}
      >
        <p>{effect}</p>
        {Object.keys(match).length > 0 ? (
          <Facts facts={conditions} />
        ) : (
          <p class="banner warn">No filter is set, so every run matches.</p>
        )}
      </Confirm>,
    );
  });
