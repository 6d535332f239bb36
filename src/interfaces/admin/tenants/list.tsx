import type { Tenant } from "../../../core/model/tenant.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import { requireOperator } from "../../../operations/scope/confinement.js";
import { tenantPath } from "../links.js";
import { Lead } from "../parts/buttons.js";
import { Badge, NONE } from "../parts/display.js";
import { Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { type FieldSpec, queryOf, trySubmit, typedValues, withoutEmpty } from "../posted-form.js";
import { page, useView } from "../view.js";

const FILTERS: FieldSpec[] = [
  { name: "search", label: "Search", placeholder: "Id or name", wide: true },
];

export const tenantList = page(async (view, c) => {
  requireOperator(view.scope.viewpoint, "see the list of tenants");
  const form = { values: typedValues(queryOf(c), ["search"]), errors: {} };
  const cursor = c.req.query("cursor");
  const found = await trySubmit(form, () =>
    view.beat.tenants.list({ ...withoutEmpty(form.values), cursor, limit: PAGE_SIZE }),
  );
  const actions = view.mayAdminister && (
    <Lead to="/tenants/new" primary creates>
      New tenant
    </Lead>
  );
  return view.render(
    <Shell section="Tenants" title="Tenants" actions={actions}>
      <Filters to="/tenants" fields={FILTERS} values={form.values} />
      <Results path="/tenants" form={form} cursor={cursor} page={found} empty={null}>
        <DataTable
          headings={[
            "Tenant",
            { title: "Time zone", class: "roomy" },
            { title: "Host names", class: "roomy" },
            "Status",
            "See",
          ]}
        >
          {found?.items.map((tenant) => (
            <Row tenant={tenant} />
          ))}
        </DataTable>
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

function Row({ tenant: { id, name, timezone, hosts, paused } }: { tenant: Tenant }) {
  const { href, now, mayAdminister } = useView();
  return (
    <tr id={`tenant-${encodeURIComponent(id)}`}>
      <td>
        {mayAdminister ? (
          <a class="name" href={href(tenantPath(id))}>
            {id}
          </a>
        ) : (
          <span class="name">{id}</span>
        )}
        {name !== id && <small>{name}</small>}
      </td>
      <td class="roomy">
        {timezone}{" "}
        <span class="muted">{timezone ? formatOffset(offsetAt(timezone, now)) : "The app's"}</span>
      </td>
      <td class="roomy">{hosts.join(", ") || NONE}</td>
      <td>
        <Badge state={paused ? "paused" : "active"} />
      </td>
      <td>
        <a class="spaced" href={href("/schedules", { tenant: id })}>
          Schedules
        </a>{" "}
        <a href={href("/runs", { tenant: id })}>Runs</a>
      </td>
    </tr>
  );
}
