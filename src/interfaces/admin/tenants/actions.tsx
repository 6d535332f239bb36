// Pausing, resuming and removing a tenant. From its form, these keep what has been typed.
import { counted } from "../../../core/model/text.js";
import { joinWords } from "../../../core/timing/words.js";
import { fullyDone, pauseReport } from "../../app/reports.js";
import { action } from "../action.js";
import { tenantPath } from "../links.js";
import { itemsOf } from "../pages-of.js";
import { ask } from "../parts/asking.js";
import { firstFew, unanswered } from "../question.js";
import { showTenantForm, tenantOf, unsavedIn } from "./form.js";

export const controlTenant = (verb: "pause" | "resume") =>
  action(async (view, { c, posted, back }) => {
    const before = await tenantOf(view, c);
    const tenant = await view.beat.tenants[verb](before.id);
    const report = pauseReport(`tenant "${tenant.id}"`, before.paused, tenant.paused);
    const unsaved = unsavedIn(posted);
    if (!unsaved) return view.redirect(back(tenantPath(tenant.id)), report);
    view.notice = { ...report, text: `${report.text} Your edits below are not saved yet.` };
    return showTenantForm(view, unsaved.form, { tenant, opened: unsaved.opened });
  });

export const submitTenantRemoval = action(async (view, posting) => {
  const { c, posted } = posting;
  const tenant = await tenantOf(view, c);
  const { id, hosts } = tenant;
  const { schedules, runs, unfinishedRuns } = await view.beat.tenants.remove(id, { dryRun: true });
  const inForce = await itemsOf((cursor) =>
    view.beat.keys.list({ tenant: id, revoked: false, cursor }),
  );
  const keys = inForce.map(({ name }) => name);
  const question = unanswered(posted, {
    title: `Remove ${id}?`,
    answer: "Remove it",
    destructive: true,
    effects: [
      `This deletes ${counted(schedules, "schedule")} and ${counted(runs, "run")}. It cannot be undone.`,
      unfinishedRuns > 0 && `${counted(unfinishedRuns, "unfinished run")} will be cancelled.`,
      keys.length > 0 &&
        `${counted(keys.length, "key")} will stop working: ${firstFew(keys).join(", ")}.`,
      hosts.length > 0 && `${joinWords(hosts)} will no longer be confined to this tenant.`,
    ],
    boundTo: [+tenant.createdAt, schedules, keys, hosts],
  });
  const unsaved = unsavedIn(posted);
  if (question && unsaved) {
    const editing = { tenant, opened: unsaved.opened, answerTo: tenantPath(id, "remove") };
    return showTenantForm(view, { ...unsaved.form, question }, editing);
  }
  if (question) return ask(view, { ...posting, back: () => tenantPath(id) }, "Tenants", question);
  const gone = await view.beat.tenants.remove(id);
  const what = `${counted(gone.schedules, "schedule")} and ${counted(gone.runs, "run")}`;
  return view.redirect("/tenants", fullyDone(`Removed tenant "${id}" with ${what}.`));
});
