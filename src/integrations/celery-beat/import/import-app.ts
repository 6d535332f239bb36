/** Syncs what a Celery app keeps in Python: its entries as declarations, its routes and its zone. */
import { messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import { appOwner } from "../../../core/model/owner.js";
import { type Route, routeSchema } from "../../../core/model/route.js";
import { type AppSettings, Settings } from "../../../core/model/settings.js";
import { hasScheduleOnDefaultZone } from "../../../core/store/queries/default-zone.js";
import { markAllForReview } from "../../../core/store/queries/reviews.js";
import { readSettings, writeSettings } from "../../../core/store/queries/settings.js";
import {
  lock,
  readSharedValue,
  writeSharedValues,
} from "../../../core/store/queries/shared-values.js";
import type { Work } from "../../../core/store/sql/work.js";
import { checkZone } from "../../../core/timing/zone.js";
import type { Proposal } from "../../../operations/schedules/authorize-edit.js";
import { planDeclarations } from "../../../operations/schedules/declarations.js";
import { saveSchedules } from "../../../operations/schedules/save.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { previewTenants, readTenant, storeTenants } from "../../../operations/tenants/save.js";
import { lockFollowState } from "../follow-state.js";
import { PYTHON_FACTS_KEY, type PythonFacts } from "../owners.js";
import { addTenants } from "./adopt.js";
import type { BeatEntry } from "./beat-entry.js";
import { describeImported, type ImportReport } from "./import-report.js";
import type { PythonApp } from "./readers/python-app.js";
import { translateAll } from "./translate.js";
import { countOf, secondsOf } from "./written-values.js";

/** `name` is the app's in Tidebeat: "celery:proj.celery". */
export function* importApp(
  given: Context,
  name: string,
  app: PythonApp,
  zone: string | undefined,
): Work<Omit<ImportReport, "dryRun">> {
  const held = (yield* lockFollowState())?.hold.reason ?? null;
  const warnings = [...app.warnings];
  const timezone = zone ?? checkZone(app.timezone, "timezone");
  const context = yield* storeSettings({ ...given, tenant: null }, name, app, timezone, warnings);

  const entries = app.entries.map((entry) => asDeclared(entry, app));
  const around = {
    now: context.now,
    timezone,
    storedTimezone: "UTC",
    tenant: given.tenant ?? undefined,
  };
  const { translations: rows, refused } = translateAll({ entries, refused: app.refused }, around);
  const known = app.tenants.map(({ schema, timezone }) => readTenant({ id: schema, timezone }));
  const tenants = known.length > 0 ? yield* previewTenants(context, known) : [];
  yield* storeTenants(context, tenants);
  const newTenants = [
    ...tenants.filter(({ before }) => !before).map(({ record }) => record.id),
    ...(yield* addTenants(context, rows)),
  ];

  const puts = rows.map(({ spec }): Proposal => {
    const given = spec.enabled ? {} : { enabled: false };
    return { spec, given, task: undefined, ownership: { held } };
  });
  const plan = yield* planDeclarations(context, appOwner(name), puts);
  refused.push(...plan.refused.map((cause) => ({ name, cause })));
  const saved = yield* saveSchedules(context, plan.drafts);
  const differences = new Map(rows.map((row) => [keyOf(row.spec), row.differences]));
  const schedules = saved.flatMap((one) => {
    const { status, problem } = one.record;
    if (status === "invalid") refused.push({ name: one.record.name, cause: problem ?? "" });
    if (status === "invalid" || (status === "retired" && !one.written)) return [];
    return [describeImported(context, one, differences.get(keyOf(one.record)) ?? [])];
  });
  if (app.tenants.length === 0 && rows.some(({ spec }) => spec.tenants === "all")) {
    warnings.push(
      "Some entries are for all tenants, and the app listed none; add them with: tidebeat tenant add",
    );
  }
  return { layout: app.layout, schedules, refused, newTenants, defaultQueue: [], warnings };
}

/** Gives the context with the settings as they are afterwards. */
function* storeSettings(
  context: Context,
  name: string,
  app: PythonApp,
  timezone: string,
  warnings: string[],
): Work<Context> {
  const facts = JSON.stringify({
    timezone,
    resultsExpire: app.resultsExpire,
  } satisfies PythonFacts);
  if ((yield* readSharedValue(PYTHON_FACTS_KEY)) !== facts)
    yield* writeSharedValues([[PYTHON_FACTS_KEY, facts]]);
  yield* lock("settings");
  const before = new Settings(yield* readSettings(), context.settings.own);
  const stored = before.stored.apps.get(name);
  const value: AppSettings = { routes: routesOf(app, warnings) };
  // Becoming the database's default must not move a schedule that was made without it.
  const wouldMove =
    !stored?.defaults && timezone !== before.timezone && (yield* hasScheduleOnDefaultZone());
  if (!wouldMove) value.defaults = { timezone };
  if (JSON.stringify(value) === JSON.stringify(stored)) return { ...context, settings: before };

  yield* writeSettings([{ kind: "app", name, value }]);
  const settings = new Settings(yield* readSettings(), context.settings.own);
  if (settings.timezone !== before.timezone) yield* markAllForReview();
  return { ...context, settings };
}

function routesOf(app: PythonApp, warnings: string[]): Route[] {
  const routes: Route[] = [];
  for (const route of app.routes) {
    try {
      const given = {
        task: route.name,
        queue: route.queue,
        exchange: route.exchange,
        routingKey: route.routingKey,
        priority: countOf("priority", route.priority),
        expiresIn: secondsOf("expires", route.expireSeconds),
        timeLimit: secondsOf("time_limit", route.timeLimit),
        softTimeLimit: secondsOf("soft_time_limit", route.softTimeLimit),
      };
      const set = Object.entries(given).filter(([, value]) => value != null);
      routes.push(check(routeSchema, Object.fromEntries(set), "a route"));
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      warnings.push(`The route of ${route.name} is left out: ${messageOf(error)}`);
    }
  }
  return [...routes, { task: "*", queue: app.defaultQueue }];
}

function asDeclared(entry: BeatEntry, app: PythonApp): BeatEntry {
  const differences = [...(entry.differences ?? [])];
  const route = app.routes.find(({ name }) => name === entry.task);
  if (
    (entry.timeLimit ?? null) !== (route?.timeLimit ?? null) ||
    (entry.softTimeLimit ?? null) !== (route?.softTimeLimit ?? null)
  ) {
    differences.push("Its own time limits are left out; set them on the task, or on a route.");
  }
  if (entry.timing.kind !== "crontab") return { ...entry, differences };
  // django-tenants-celery-beat gives a crontab its tenant's zone, or else UTC.
  const { _use_tenant_timezone: local, _schema_name: schema } =
    JSON.parse(entry.headers ?? "{}") ?? {};
  if (local === undefined) return { ...entry, differences };
  if (local && !app.tenants.some((tenant) => tenant.schema === schema && tenant.timezone)) {
    differences.push(
      `It fires in its tenant's zone, which the app did not give; set it with: tidebeat tenant edit`,
    );
  }
  return { ...entry, differences, timing: { ...entry.timing, timezone: local ? "tenant" : "UTC" } };
}
