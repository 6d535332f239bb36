import { jsonTextOf } from "../../../core/model/json.js";
import type { Tenant, TenantInput } from "../../../core/model/tenant.js";
import { requireOperator, unknownTenant } from "../../../operations/scope/confinement.js";
import { fingerprint, mergeEdits } from "../concurrent-edits.js";
import { formatNumber } from "../format.js";
import { tenantPath } from "../links.js";
import { Action, Hidden, Post } from "../parts/buttons.js";
import { Confirm, isConfirmed } from "../parts/confirm.js";
import { Badge, Card, Facts } from "../parts/display.js";
import { Fields, FormError, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import {
  type FieldSpec,
  type FormState,
  hasErrors,
  namesOf,
  postedForm,
  readField,
  readFields,
  tidy,
  trySubmit,
  typedValues,
  type Values,
  withoutEmpty,
} from "../posted-form.js";
import { type PageRequest, page, type View } from "../view.js";

const ID: FieldSpec = { name: "id", label: "Id", wide: true, hint: "It cannot be changed later." };

const FIELDS: FieldSpec[] = [
  { name: "name", label: "Name" },
  { name: "timezone", label: "Time zone", list: "zones", placeholder: "The app's" },
  {
    name: "calendar",
    label: "Calendar",
    placeholder: "Monday to Friday",
    hint: 'Schedules with the calendar "tenant" follow this one.',
  },
  {
    name: "hosts",
    label: "Host names",
    kind: "lines",
    wide: true,
    hint: "One on each line. On these, the admin shows this tenant alone.",
  },
  { name: "data", label: "Data", kind: "json", placeholder: "{}", wide: true },
  {
    name: "quotas",
    label: "Quotas",
    kind: "json",
    placeholder: "{}",
    wide: true,
    hint: 'Any of concurrency, maxSchedules, maxWaitingRuns, maxInputBytes, minInterval, tasks and retention, such as {"tasks": ["reports.*"]}.',
  },
];

async function tenantOf(view: View, c: PageRequest): Promise<Tenant> {
  requireOperator(view.scope.viewpoint, "edit a tenant");
  const id = c.req.query("id") ?? "";
  const tenant = await view.beat.tenants.get(id);
  if (!tenant) throw unknownTenant(id);
  return tenant;
}

function valuesOf(tenant: Tenant): Values {
  return {
    name: tidy(tenant.name),
    timezone: tenant.timezone ?? "",
    calendar: tenant.calendar ?? "",
    hosts: tenant.hosts.join("\n"),
    data: tidy(jsonTextOf(tenant, "data")),
    quotas: JSON.stringify(tenant.quotas, null, 2),
  };
}

function show(view: View, form: FormState, tenant?: Tenant, status?: number) {
  const actions = tenant && (
    <>
      <Action to={tenantPath(tenant.id, tenant.paused ? "resume" : "pause")}>
        {tenant.paused ? "Resume" : "Pause"}
      </Action>
      {tenant.id !== "public" && <Action to={tenantPath(tenant.id, "remove")}>Remove</Action>}
    </>
  );
  return view.render(
    <Shell
      section="Tenants"
      title={tenant?.id ?? "New tenant"}
      badge={tenant?.paused && <Badge state="paused" />}
      actions={actions}
      narrow
    >
      <FormError form={form} />
      <Post to={tenant ? tenantPath(tenant.id) : "/tenants/new"} class="stack">
        <Hidden values={{ opened: tenant && fingerprint(valuesOf(tenant)) }} />
        <Card title="Tenant">
          <Fields fields={tenant ? FIELDS : [ID, ...FIELDS]} form={form} />
        </Card>
        <Submit back="/tenants">{tenant ? "Save" : "Create tenant"}</Submit>
      </Post>
      <Suggestions zones />
    </Shell>,
    status,
  );
}

/** An empty field is null, which gives it its default. */
function readTyped(form: FormState, fields: FieldSpec[]) {
  return readFields(form, fields, (field, text) => {
    const value = readField(field, text);
    if (field.name === "quotas" && value) return JSON.parse(text);
    return value ?? (field.name === "data" ? {} : null);
  });
}

export const newTenantForm = page((view) => {
  requireOperator(view.scope.viewpoint, "add a tenant");
  return show(view, { values: {}, errors: {} });
});

export const editTenantForm = page(async (view, c) => {
  const tenant = await tenantOf(view, c);
  return show(view, { values: valuesOf(tenant), errors: {} }, tenant);
});

export const submitNewTenant = page(async (view, c) => {
  requireOperator(view.scope.viewpoint, "add a tenant");
  const fields = [ID, ...FIELDS];
  const form: FormState = { values: typedValues(await postedForm(c), namesOf(fields)), errors: {} };
  const input = readTyped(form, fields);
  const created = await trySubmit(form, () =>
    view.beat.tenants.create(withoutEmpty(input) as TenantInput),
  );
  return created ? view.redirect("/tenants", "created") : show(view, form, undefined, 400);
});

export const saveTenant = page(async (view, c) => {
  const tenant = await tenantOf(view, c);
  const [posted, current] = [await postedForm(c), valuesOf(tenant)];
  const opened = posted.get("opened") ?? fingerprint(current);
  const form = mergeEdits(opened, typedValues(posted, namesOf(FIELDS)), current);
  if (hasErrors(form)) return show(view, form, tenant, 409);
  const altered = FIELDS.filter(({ name }) => form.values[name] !== current[name]);
  const input = readTyped(form, altered);
  const saved = await trySubmit(form, () => view.beat.tenants.update(tenant.id, input));
  return saved ? view.redirect("/tenants", "saved") : show(view, form, tenant, 400);
});

export const controlTenant = (action: "pause" | "resume") =>
  page(async (view, c) => {
    const { id } = await view.beat.tenants[action]((await tenantOf(view, c)).id);
    return view.redirect(tenantPath(id), `${action}d`);
  });

export const submitTenantRemoval = page(async (view, c) => {
  const { id } = await tenantOf(view, c);
  const removal = await view.beat.tenants.remove(id, { dryRun: !isConfirmed(await postedForm(c)) });
  if (!removal.dryRun) return view.redirect("/tenants", "removed");
  return view.render(
    <Confirm
      section="Tenants"
      question={`Remove ${id}?`}
      answer="Remove"
      destructive
      to={tenantPath(id, "remove")}
      back={tenantPath(id)}
    >
      <p>All that it has goes with it. This cannot be undone.</p>
      <Facts
        facts={{
          Schedules: formatNumber(removal.schedules),
          Runs: formatNumber(removal.runs),
          "Unfinished runs": formatNumber(removal.unfinishedRuns),
        }}
      />
    </Confirm>,
  );
});
