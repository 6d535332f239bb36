import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { jsonTextOf } from "../../../core/model/json.js";
import type { Quotas, Tenant, TenantInput } from "../../../core/model/tenant.js";
import { schedulesStoppedBy } from "../../../operations/diagnosis/side-effects.js";
import { requireOperator, unknownTenant } from "../../../operations/scope/confinement.js";
import { fallsShort, fullyDone, tenantReport } from "../../app/reports.js";
import { hostNamesOf } from "../../http/browser.js";
import { action } from "../action.js";
import { calendarField } from "../choices.js";
import { alteredSince, fingerprint, ifAddedAt, mergePosted } from "../concurrent-edits.js";
import { stoppingQuestion } from "../effects.js";
import { tenantPath, withQuery } from "../links.js";
import { Badge, Card } from "../parts/display.js";
import { Fields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { SaveOnEnter, SideAction, TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  hasErrors,
  namesOf,
  readField,
  readFields,
  sortedLines,
  tidy,
  typedValues,
  type Values,
  withoutEmpty,
} from "../posted-form.js";
import { statusOfForm, submitForm } from "../submit.js";
import { type PageRequest, page, type View } from "../view.js";
import { QuotaCards } from "./quota-cards.js";
import { QUOTA_FIELDS, quotaValues, readQuotas } from "./quota-fields.js";

const ID: FieldSpec = { name: "id", label: "Id", wide: true, hint: "It cannot be changed later." };

const OWN_FIELDS: FieldSpec[] = [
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
];

const FIELDS = [...OWN_FIELDS, ...QUOTA_FIELDS];

function typedIn(posted: URLSearchParams, fields = FIELDS): Values {
  const values = typedValues(posted, namesOf(fields));
  return { ...values, tasks: sortedLines(values.tasks) };
}

/** An id can be used again, so a form also names the instant at which its tenant was added. */
async function tenantAt(view: View, c: PageRequest): Promise<Tenant | null> {
  requireOperator(view.scope.viewpoint, "edit a tenant");
  const { id = "", added } = c.req.query();
  return ifAddedAt(await view.beat.tenants.get(id), added);
}

export async function tenantOf(view: View, c: PageRequest): Promise<Tenant> {
  const tenant = await tenantAt(view, c);
  if (!tenant) throw unknownTenant(c.req.query("id") ?? "");
  return tenant;
}

function valuesOf(tenant: Tenant): Values {
  return {
    name: tidy(tenant.name),
    timezone: tenant.timezone ?? "",
    calendar: tenant.calendar ?? "",
    hosts: tenant.hosts.join("\n"),
    data: tidy(jsonTextOf(tenant, "data")),
    ...quotaValues(tenant.quotas),
  };
}

interface TenantEditing {
  tenant: Tenant;
  /** The fingerprint of what the form began with, if that is not the tenant as it is now. */
  opened?: string;
  answerTo?: string;
}

export async function showTenantForm(
  view: View,
  form: FormState,
  editing?: TenantEditing,
  status = statusOfForm(form),
) {
  const tenant = editing?.tenant;
  const to = (page: string) =>
    tenant ? withQuery(tenantPath(tenant.id, page), { added: +tenant.createdAt }) : "/tenants/new";
  const own = tenant ? [] : [ID];
  for (const field of OWN_FIELDS) {
    if (field.name !== "calendar") own.push(field);
    else
      own.push({
        ...field,
        ...(await calendarField(view, field, tenant?.id, [["", "Monday to Friday"]])),
      });
  }
  const fields = [...own, ...QUOTA_FIELDS];
  const actions = tenant && (
    <>
      <SaveOnEnter />
      <SideAction to={to(tenant.paused ? "resume" : "pause")}>
        {tenant.paused ? "Resume" : "Pause"}
      </SideAction>
      {tenant.id !== PUBLIC_TENANT && <SideAction to={to("remove")}>Remove</SideAction>}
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
      <TypedForm
        to={to("edit")}
        {...{ form, fields }}
        hidden={{ opened: editing?.opened ?? (tenant && fingerprint(valuesOf(tenant))) }}
        answerTo={editing?.answerTo}
      >
        <Card title="Tenant">
          <Fields fields={own} form={form} />
        </Card>
        <QuotaCards form={form} tenant={tenant?.id} />
        <Submit back="/tenants">{tenant ? "Save" : "Create tenant"}</Submit>
      </TypedForm>
      <Suggestions zones />
    </Shell>,
    status,
  );
}

/** The form that came with a post, if something has been typed in it. */
export function unsavedIn(posted: URLSearchParams) {
  const [opened, values] = [posted.get("opened"), typedIn(posted)];
  if (opened === null || alteredSince(opened, values).length === 0) return undefined;
  return { opened, form: { values, errors: {} } };
}

/** An empty field is null, which gives it its default. */
function readTyped(c: PageRequest, form: FormState, fields: FieldSpec[], stored: Quotas = {}) {
  const input = readFields(form, fields, (field, text) => {
    const value = readField(field, text);
    if (field.name === "hosts" && value) refuseOwnHost(c, value as string[]);
    return value ?? (field.name === "data" ? {} : null);
  });
  const quotas = readQuotas(form, stored);
  // Only whole quotas can be checked further.
  const whole = QUOTA_FIELDS.every(({ name }) => !form.errors[name]);
  return quotas && whole ? { ...input, quotas } : input;
}

function refuseOwnHost(c: PageRequest, hosts: string[]): void {
  const own = hosts.find((host) => hostNamesOf(c).includes(host.toLowerCase()));
  if (own === undefined) return;
  const effect = "you would see only this tenant here, and could not undo it";
  throw invalid("hosts", `${quote(own)} is this admin's own host name, so ${effect}; use another`);
}

export const newTenantForm = page((view) => {
  requireOperator(view.scope.viewpoint, "add a tenant");
  return showTenantForm(view, { values: {}, errors: {} });
});

export const editTenantForm = page(async (view, c) => {
  const tenant = await tenantOf(view, c);
  return showTenantForm(view, { values: valuesOf(tenant), errors: {} }, { tenant });
});

export const submitNewTenant = action(async (view, { c, posted }) => {
  requireOperator(view.scope.viewpoint, "add a tenant");
  const form: FormState = { values: typedIn(posted, [ID, ...FIELDS]), errors: {} };
  const created = await submitForm(view, form, posted, {
    input: withoutEmpty(readTyped(c, form, [ID, ...OWN_FIELDS])),
    standIn: (name) => (name === "id" ? { id: view.showing } : undefined),
    save: ({ tenants }, input) => tenants.create(input as TenantInput),
  });
  if (!created) return showTenantForm(view, form);
  return view.redirect("/tenants", fullyDone(`Created tenant "${created.id}".`));
});

export const saveTenant = action(async (view, { c, posted }) => {
  const [tenant, typed] = [await tenantAt(view, c), typedIn(posted)];
  if (!tenant) {
    view.notice = fallsShort(
      "Not saved: this tenant was removed while you were editing it. What you typed is below, and can be made a new tenant.",
    );
    const values = { ...typed, id: c.req.query("id") ?? "" };
    return showTenantForm(view, { values, errors: {} }, undefined, 409);
  }
  const current = valuesOf(tenant);
  const form = mergePosted(posted, typed, current);
  if (hasErrors(form)) return showTenantForm(view, form, { tenant }, 409);
  const altered = OWN_FIELDS.filter(({ name }) => form.values[name] !== current[name]);
  const input = readTyped(c, form, altered, tenant.quotas);
  const saved = await submitForm(view, form, posted, {
    input,
    question: async () => stoppingQuestion(await schedulesStoppedBy(view.scope, tenant.id, input)),
    save: ({ tenants }, patch) => tenants.update(tenant.id, patch),
  });
  if (!saved) return showTenantForm(view, form, { tenant });
  return view.redirect("/tenants", tenantReport("Saved", tenant, saved));
});
