import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { isId } from "../../../core/model/fields.js";
import { capitalize } from "../../../core/timing/words.js";
import { type Key, keyWithId } from "../../../operations/access/keys.js";
import { fallsShort, fullyDone } from "../../app/reports.js";
import { action } from "../action.js";
import { withQuery } from "../links.js";
import { ask } from "../parts/asking.js";
import { Action, Lead } from "../parts/buttons.js";
import { Badge, DateTime, Empty, Relative } from "../parts/display.js";
import { Filters, PAGE_SIZE, Results } from "../parts/lists.js";
import { Shell } from "../parts/shell.js";
import { DataTable } from "../parts/table.js";
import { type FieldSpec, namesOf, queryOf, trySubmit, typedValues } from "../posted-form.js";
import { unanswered } from "../question.js";
import { page, useView } from "../view.js";

const STATUS: FieldSpec = {
  name: "status",
  label: "Status",
  options: [
    ["", "Active"],
    ["revoked", "Revoked"],
  ],
};

export const keyList = page(async (view, c) => {
  const fields = view.tenant === null ? [STATUS, { name: "tenant", label: "Tenant" }] : [STATUS];
  const form = { values: typedValues(queryOf(c), namesOf(fields)), errors: {} };
  const cursor = c.req.query("cursor");
  const found = await trySubmit(form, () =>
    view.beat.keys.list({
      tenant: form.values.tenant || undefined,
      revoked: form.values.status === "revoked",
      cursor,
      limit: PAGE_SIZE,
    }),
  );
  const actions = (
    <Lead to="/keys/new" primary creates>
      New key
    </Lead>
  );
  const empty = (
    <Empty title="No key is active">
      <p>A key lets a program use the API, and a person sign in here.</p>
    </Empty>
  );
  return view.render(
    <Shell section="Keys" title="API keys" actions={actions}>
      <Filters to="/keys" fields={fields} values={form.values} />
      <Results path="/keys" {...{ form, cursor, empty }} page={found}>
        <DataTable
          headings={[
            "Key",
            "Role",
            view.tenant === null && { title: "Tenant", class: "roomy" },
            { title: "Created", class: "roomy" },
            { title: "Last used", class: "roomy" },
            { title: "Revoking", unseen: true },
          ]}
        >
          {found?.items.map((key) => (
            <Row record={key} />
          ))}
        </DataTable>
      </Results>
    </Shell>,
    found ? 200 : 400,
  );
});

function Row({ record }: { record: Key }) {
  const { id, name, hint, role, tenant, createdAt, createdBy, lastUsedAt, revokedAt } = record;
  const seesAll = useView().tenant === null;
  const used = lastUsedAt ? <Relative at={lastUsedAt} /> : "never";
  return (
    <tr id={`key-${id}`}>
      <td>
        <span class="name">{name}</span>
        <small class="code">{hint}…</small>
        <small class="cramped">
          {seesAll && `${tenant ?? "All tenants"} · `}
          {lastUsedAt ? <>used {used}</> : "never used"}
        </small>
      </td>
      <td class="tight">{capitalize(role)}</td>
      {seesAll && <td class={tenant ? "roomy" : "roomy muted"}>{tenant ?? "All"}</td>}
      <td class="roomy">
        <DateTime at={createdAt} />
        {createdBy && <small>by {createdBy}</small>}
      </td>
      <td class={lastUsedAt ? "roomy" : "roomy muted"}>{used}</td>
      <td class="figure">
        {revokedAt ? (
          <>
            <Badge state="revoked" />
            <small>
              <Relative at={revokedAt} />
            </small>
          </>
        ) : (
          <Action to={withQuery("/keys/revoke", { id })} class="small" label={`Revoke ${name}`}>
            Revoke
          </Action>
        )}
      </td>
    </tr>
  );
}

export const submitRevoke = action(async (view, posting) => {
  const id = posting.c.req.query("id") ?? "";
  const key = isId(id) && (await keyWithId(view.scope, id));
  if (!key) throw new TidebeatError("not_found", `there is no key ${quote(id)}`);
  const [back, name] = [posting.back("/keys"), quote(key.name)];
  if (key.revokedAt)
    return view.redirect(back, fallsShort(`Nothing changed: key ${name} was revoked already.`));
  const question = unanswered(posting.posted, {
    title: `Revoke ${key.name}?`,
    answer: "Revoke it",
    destructive: true,
    effects: [
      `Programs that use ${key.hint}… are refused at once. It cannot be undone.`,
      "Whoever signed in with it is signed out.",
      key.name === view.principal.name && "That may be you: you are signed in under this name.",
    ],
  });
  if (question) return ask(view, posting, "Keys", question);
  await view.beat.keys.revoke(id);
  return view.redirect(back, fullyDone(`Revoked key ${name}.`));
});
