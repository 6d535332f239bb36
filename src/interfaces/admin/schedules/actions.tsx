// What can be done to a schedule, or to the ticked ones, with one click or two.

import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { counted } from "../../../core/model/text.js";
import { schedulePath, withQuery } from "../links.js";
import type { Notice } from "../notices.js";
import { itemsOf } from "../pages-of.js";
import { Confirm, isConfirmed } from "../parts/confirm.js";
import { Shell } from "../parts/shell.js";
import { isUserError, postedForm } from "../posted-form.js";
import { page, type View } from "../view.js";
import { scheduleFilters } from "./list.js";
import { refOf } from "./lookup.js";

export const changeSchedule = (
  operation: "pause" | "resume" | "reset" | "resetToSource",
  done: Notice,
) =>
  page(async (view, c) =>
    view.redirect(schedulePath(await view.beat.schedules[operation](refOf(c))), done),
  );

export const submitRevert = page(async (view, c) => {
  const reverted = await view.beat.schedules.revert(refOf(c), Number(c.req.query("version")));
  return view.redirect(schedulePath(reverted), "reverted");
});

export const submitTrigger = page(async (view, c) => {
  const run = await view.beat.schedules.trigger(refOf(c));
  return view.redirect(`/runs/${run.id}`, "enqueued");
});

export const bulkSchedules = page(async (view, c) => {
  const { schedules } = view.beat;
  const posted = await postedForm(c);
  const [ids, action] = [posted.getAll("id"), posted.get("do")];
  const filters = scheduleFilters(view, c);
  const back = withQuery("/schedules", filters);
  if (ids.length === 0) return view.redirect(back, "unticked");
  if (action === "enable")
    return view.redirect(back, "enabled", (await schedules.resumeMany({ ids })).count);
  if (action === "disable")
    return view.redirect(back, "disabled", (await schedules.pauseMany({ ids })).count);
  if (action === "run") return runAll(view, ids, back);
  if (action !== "delete")
    throw invalid("do", `${quote(action)} is not enable, disable, run or delete`);
  const { count, sample, dryRun } = await schedules.removeMany(
    { ids },
    { dryRun: !isConfirmed(posted) },
  );
  if (!dryRun || count === 0) return view.redirect(back, "deleted", count);
  return view.render(
    <Confirm
      section="Schedules"
      question={`Delete ${counted(count, "schedule")}?`}
      answer="Delete"
      destructive
      to={withQuery("/schedules/bulk", filters)}
      back={back}
      fields={[["do", action], ...ids.map((id): [string, string] => ["id", id])]}
    >
      <ul class="bullets">
        {sample.map(({ displayName, tenant }) => (
          <li>
            {displayName}
            {tenant === null && ", with every tenant's copy"}
          </li>
        ))}
        {count > sample.length && <li>and {count - sample.length} more</li>}
      </ul>
      <p class="muted">Finished runs stay in the history. This cannot be undone.</p>
    </Confirm>,
  );
});

/** One schedule that cannot run does not hold back the others. */
async function runAll(view: View, ids: string[], back: string): Promise<Response> {
  const chosen = itemsOf((cursor) => view.beat.schedules.list({ ids, cursor }));
  let total = 0;
  const refusals: string[] = [];
  for await (const schedule of chosen) {
    total++;
    await view.beat.schedules.trigger(schedule).catch((error) => {
      if (!isUserError(error)) throw error;
      refusals.push(error.message);
    });
  }
  const count = total - refusals.length;
  if (refusals.length === 0) return view.redirect(back, "enqueued", count);
  return view.render(
    <Shell section="Schedules" title={`Enqueued ${count} of ${counted(total, "run")}`} narrow>
      <div class="card padded stack">
        <ul class="bullets">
          {refusals.map((message) => (
            <li>{message}</li>
          ))}
        </ul>
        <p>
          <a href={view.href(back)}>Back to the schedules</a>
        </p>
      </div>
    </Shell>,
    409,
  );
}
