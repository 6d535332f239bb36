import type { CreatedKey } from "../../../operations/access/keys.js";
import { action, CREATED } from "../action.js";
import { choicesOf, TENANT } from "../choices.js";
import { Card, Code, Facts } from "../parts/display.js";
import { Fields, Submit, Suggestions } from "../parts/form-controls.js";
import { Shell } from "../parts/shell.js";
import { TypedForm } from "../parts/typed-form.js";
import {
  type FieldSpec,
  type FormState,
  namesOf,
  readFields,
  required,
  typedValues,
  withoutEmpty,
} from "../posted-form.js";
import { statusOfForm, submitForm } from "../submit.js";
import { page, type View } from "../view.js";

const FIELDS: FieldSpec[] = [
  { name: "name", label: "Name", hint: "The change history shows it.", wide: true },
  {
    name: "role",
    label: "Role",
    kind: "select",
    wide: true,
    options: [
      ["viewer", "Viewer: reads"],
      ["operator", "Operator: also changes schedules and runs"],
      ["admin", "Admin: also manages keys and tenants"],
    ],
  },
];

const WHOSE: FieldSpec = {
  ...TENANT,
  placeholder: "All tenants",
  hint: "A tenant's key sees that tenant alone.",
  wide: true,
};

const fieldsFor = ({ tenant }: View) => (tenant === null ? [...FIELDS, WHOSE] : FIELDS);

async function showForm(view: View, form: FormState) {
  return view.render(
    <Shell section="Keys" title="New key" narrow>
      <TypedForm to="/keys/new" form={form} fields={fieldsFor(view)}>
        <Card title="Key">
          <Fields fields={fieldsFor(view)} form={form} />
        </Card>
        <Submit back="/keys">Create key</Submit>
      </TypedForm>
      <Suggestions tenants={(await choicesOf(view)).tenants ?? []} />
    </Shell>,
    statusOfForm(form),
  );
}

export const newKeyForm = page((view) =>
  showForm(view, { values: { role: "viewer" }, errors: {} }),
);

export const submitNewKey = action(async (view, { posted }) => {
  const fields = fieldsFor(view);
  const form: FormState = { values: typedValues(posted, namesOf(fields)), errors: {} };
  const typed = readFields(form, fields, (field, text) =>
    field.name === "role" ? required(field, text) : text,
  );
  const created = await submitForm(view, form, posted, {
    input: withoutEmpty(typed),
    save: ({ keys }, input) => keys.create(input),
  });
  return created ? showSecret(view, created) : showForm(view, form);
});

/** It is the answer to the post itself: a redirect would put the secret in an address. */
function showSecret(view: View, { key, name, role, tenant }: CreatedKey) {
  return view.render(
    <Shell section="Keys" title="Your new key" narrow>
      <p class="banner warn" role="status">
        Copy it now. It is not stored, and will not be shown again.
      </p>
      <div class="card padded stack">
        <div id="secret">
          <Code text={key} />
        </div>
        <Facts facts={{ Name: name, Role: role, Sees: tenant ?? "All tenants" }} />
      </div>
      <div class="actions">
        <a class="button" href={view.href("/keys")}>
          Back to the keys
        </a>
      </div>
    </Shell>,
    CREATED,
  );
}
