// Every page of the admin. The gate has let the caller in, and refuses a viewer all but GET.
import { Hono } from "hono";
import { type Env, requireRole } from "../http/request.js";
import { calendarDetail, calendarUserList, submitCalendarRemoval } from "./calendars/detail.js";
import {
  editCalendarForm,
  newCalendarForm,
  submitCalendarEdit,
  submitNewCalendar,
} from "./calendars/form.js";
import { calendarList } from "./calendars/list.js";
import { suggestTenants } from "./choices.js";
import { controlWork } from "./controls.js";
import { doctorReport } from "./doctor.js";
import { newKeyForm, submitNewKey } from "./keys/form.js";
import { keyList, submitRevoke } from "./keys/list.js";
import { overview } from "./overview/page.js";
import {
  actOnMatches,
  actOnTicked,
  failedParents,
  submitCancel,
  submitRetry,
} from "./runs/actions.js";
import { exportRuns } from "./runs/csv.js";
import { runDetail } from "./runs/detail.js";
import { enqueueForm, enqueueRun, retryEdited, retryForm } from "./runs/forms.js";
import { runList, staleList } from "./runs/list.js";
import { moveForm, submitMove } from "./runs/move.js";
import { relativeList } from "./runs/relatives.js";
import {
  submitPause,
  submitReset,
  submitResetToSource,
  submitResume,
  submitRevert,
  submitTrigger,
} from "./schedules/actions.js";
import { submitBackfill } from "./schedules/backfill.js";
import { actOnMatchingSchedules, actOnTickedSchedules } from "./schedules/bulk.js";
import { copyList } from "./schedules/copies.js";
import { scheduleDetail } from "./schedules/detail.js";
import {
  editScheduleForm,
  newScheduleForm,
  saveSchedule,
  submitNewSchedule,
  timingPreview,
} from "./schedules/editing.js";
import { scheduleList } from "./schedules/list.js";
import { taskDetail } from "./tasks/detail.js";
import { limitsForm, saveLimits } from "./tasks/limits.js";
import { taskList } from "./tasks/list.js";
import { controlTenant, submitTenantRemoval } from "./tenants/actions.js";
import { editTenantForm, newTenantForm, saveTenant, submitNewTenant } from "./tenants/form.js";
import { tenantList } from "./tenants/list.js";

export { assetRoutes } from "./assets.js";
export { errorPage, signInPage } from "./gate-pages.js";

export function adminRoutes(): Hono<Env> {
  const [operator, admin] = [requireRole("operator"), requireRole("admin")];
  const routes = new Hono<Env>();

  routes.get("/", overview);
  routes.post("/queues/pause", controlWork("queue", "pause"));
  routes.post("/queues/resume", controlWork("queue", "resume"));
  routes.get("/doctor", doctorReport);

  routes.get("/schedules", scheduleList);
  routes.get("/schedules/show", scheduleDetail);
  routes.get("/schedules/copies", copyList("copies"));
  routes.get("/schedules/missing", copyList("missing"));
  routes.get("/schedules/new", operator, newScheduleForm);
  routes.post("/schedules/new", submitNewSchedule);
  routes.get("/schedules/edit", operator, editScheduleForm);
  routes.post("/schedules/edit", saveSchedule);
  routes.post("/schedules/preview", timingPreview);
  routes.post("/schedules/pause", submitPause);
  routes.post("/schedules/resume", submitResume);
  routes.post("/schedules/reset", submitReset);
  routes.post("/schedules/reset-to-source", submitResetToSource);
  routes.post("/schedules/trigger", submitTrigger);
  routes.post("/schedules/revert", submitRevert);
  routes.post("/schedules/backfill", submitBackfill);
  routes.post("/schedules/bulk", actOnTickedSchedules);
  for (const verb of ["pause", "resume", "delete"] as const)
    routes.post(`/schedules/${verb}-all`, actOnMatchingSchedules(verb));

  routes.get("/runs", runList);
  routes.post("/runs/bulk", actOnTicked("all"));
  routes.post("/runs/retry-all", actOnMatches("retry"));
  routes.post("/runs/cancel-all", actOnMatches("cancel"));
  routes.get("/runs/export.csv", exportRuns);
  routes.get("/runs/stale", staleList);
  routes.post("/runs/stale", actOnTicked("stale"));
  routes.get("/runs/new", operator, enqueueForm);
  routes.post("/runs/new", enqueueRun);
  routes.get("/runs/:id", runDetail);
  routes.post("/runs/:id/retry", submitRetry);
  routes.post("/runs/:id/cancel", submitCancel);
  routes.get("/runs/:id/move", operator, moveForm);
  routes.post("/runs/:id/move", submitMove);
  routes.get("/runs/:id/edit", operator, retryForm);
  routes.post("/runs/:id/edit", retryEdited);
  routes.post("/runs/:id/retry-parents", actOnMatches("retry", failedParents));
  for (const kind of ["parents", "children", "failed-parents"] as const)
    routes.get(`/runs/:id/${kind}`, relativeList(kind));

  routes.get("/tasks", taskList);
  routes.get("/tasks/show", taskDetail);
  routes.post("/tasks/pause", controlWork("task", "pause"));
  routes.post("/tasks/resume", controlWork("task", "resume"));
  routes.get("/tasks/limits", operator, limitsForm);
  routes.post("/tasks/limits", saveLimits);

  routes.get("/calendars", calendarList);
  routes.get("/calendars/show", calendarDetail);
  routes.get("/calendars/schedules", calendarUserList);
  routes.get("/calendars/new", operator, newCalendarForm);
  routes.post("/calendars/new", submitNewCalendar);
  routes.get("/calendars/edit", operator, editCalendarForm);
  routes.post("/calendars/edit", submitCalendarEdit);
  routes.post("/calendars/remove", submitCalendarRemoval);

  routes.get("/keys", admin, keyList);
  routes.get("/keys/new", admin, newKeyForm);
  routes.post("/keys/new", admin, submitNewKey);
  routes.post("/keys/revoke", admin, submitRevoke);

  routes.get("/choices/tenants", operator, suggestTenants);
  routes.get("/tenants", tenantList);
  routes.get("/tenants/new", admin, newTenantForm);
  routes.post("/tenants/new", admin, submitNewTenant);
  routes.get("/tenants/edit", admin, editTenantForm);
  routes.post("/tenants/edit", admin, saveTenant);
  routes.post("/tenants/pause", admin, controlTenant("pause"));
  routes.post("/tenants/resume", admin, controlTenant("resume"));
  routes.post("/tenants/remove", admin, submitTenantRemoval);

  return routes;
}
