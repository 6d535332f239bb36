/** Syncs what a Celery app keeps in Python: its settings, and its entries as declarations. */
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { appOwner } from "../../../core/model/owner.js";
import type { Work } from "../../../core/store/sql/work.js";
import { checkZone } from "../../../core/timing/zone.js";
import type { Proposal } from "../../../operations/schedules/authorize-edit.js";
import { planDeclarations } from "../../../operations/schedules/declarations.js";
import { saveSchedules } from "../../../operations/schedules/save.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { lockFollowState } from "../follow-state.js";
import { addTenants } from "./adopt.js";
import type { BeatEntry } from "./beat-entry.js";
import { storeDjangoTenants } from "./django-tenants.js";
import { describeImported, type ImportReport } from "./import-report.js";
import { withFanOuts, ZONE_HEADER } from "./per-tenant.js";
import type { PythonApp } from "./readers/python-app.js";
import { redeclare, takeForerunners } from "./redeclare.js";
import { storeApp } from "./store-app.js";
import { translateAll } from "./translate.js";

/** An app does not list `public` among its tenants. */
const PUBLIC = { schema: PUBLIC_TENANT, timezone: undefined };

/** `name` is the name under which the app is stored, such as "celery:proj.celery". */
export function* importApp(
  given: Context,
  name: string,
  app: PythonApp,
  zone: string | undefined,
): Work<Omit<ImportReport, "dryRun">> {
  const held = (yield* lockFollowState())?.hold.reason ?? null;
  const warnings = [...app.warnings];
  const timezone = zone ?? checkZone(app.timezone, "timezone");
  const context = yield* storeApp({ ...given, tenant: null }, name, app, timezone, warnings);

  const entries = withFanOuts(app).map((entry) => asDeclared(entry, app));
  const around = {
    now: context.now,
    timezone,
    storedTimezone: "UTC",
    tenant: given.tenant ?? undefined,
  };
  const { translations: rows, refused } = translateAll({ entries, refused: app.refused }, around);
  const tenants = app.facts.django?.hasTenants
    ? new Map([PUBLIC, ...app.tenants].map(({ schema, timezone }) => [schema, { timezone }]))
    : undefined;
  const stored = tenants && (yield* storeDjangoTenants(context, tenants));
  warnings.push(...(stored?.warnings ?? []));
  const newTenants = [...(stored?.added ?? []), ...(yield* addTenants(context, rows))];

  const puts = rows.map(({ spec }): Proposal => {
    const given = spec.enabled ? {} : { enabled: false };
    return { spec, given, task: undefined, ownership: { held } };
  });
  const fanOuts = rows.filter(({ spec }) => spec.tenants && app.tenancyOptions[spec.name]);
  const forerunners = yield* takeForerunners(
    context,
    fanOuts.map(({ spec }) => spec.name),
  );
  const plan = yield* planDeclarations(context, appOwner(name), puts);
  refused.push(...plan.refused.map((cause) => ({ name, cause })));
  const saved = yield* saveSchedules(context, plan.drafts);
  yield* redeclare(context, saved, forerunners, tenants);
  const differences = new Map(rows.map((row) => [keyOf(row.spec), row.differences]));
  const schedules = saved.flatMap((one) => {
    const { status, problem } = one.record;
    if (status === "invalid") refused.push({ name: one.record.name, cause: problem ?? "" });
    if (status === "invalid" || (status === "retired" && !one.written)) return [];
    return [describeImported(context, one, differences.get(keyOf(one.record)) ?? [])];
  });
  if (!tenants && rows.some(({ spec }) => spec.tenants === "all")) {
    warnings.push(
      "Some entries are for all tenants, and the app listed none; add them with: tidebeat tenant add",
    );
  }
  return { layout: app.layout, schedules, refused, newTenants, defaultQueue: [], warnings };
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
  const { [ZONE_HEADER]: local, _schema_name: schema } = JSON.parse(entry.headers ?? "{}") ?? {};
  if (local === undefined) return { ...entry, differences };
  const hasZone = app.tenants.some((tenant) => tenant.schema === schema && tenant.timezone);
  if (local && !hasZone && !entry.tenants) {
    differences.push(
      `It fires in its tenant's zone, which the app did not give; set it with: tidebeat tenant edit`,
    );
  }
  return { ...entry, differences, timing: { ...entry.timing, timezone: local ? "tenant" : "UTC" } };
}
