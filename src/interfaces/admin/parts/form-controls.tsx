import type { PropsWithChildren } from "hono/jsx";
import { capitalize } from "../../../core/timing/words.js";
import { listZones } from "../../../core/timing/zone.js";
import { type FieldSpec, type FormState, linesOf } from "../posted-form.js";
import { useView } from "../view.js";

export function Field({ field, form }: { field: FieldSpec; form: FormState }) {
  const { name, label, kind = "line", hint } = field;
  const [id, error] = [`field-${name}`, form.errors[name]];
  const control = (
    <Control field={field} id={id} value={form.values[name] ?? ""} invalid={Boolean(error)} />
  );
  const notes = (
    <div id={`${id}-notes`}>
      <p class="error">{error && sentence(useView().words(error, form.zone))}</p>
      {hint && <p class="hint">{hint}</p>}
    </div>
  );
  const classes = field.wide ? "field wide" : "field";
  if (kind === "checks") {
    return (
      <fieldset class={classes} id={id}>
        <legend>{label}</legend>
        {control}
        {notes}
      </fieldset>
    );
  }
  return (
    <div class={classes}>
      {kind === "check" ? (
        <label class="check" for={id}>
          {control}
          {label}
        </label>
      ) : (
        <>
          <label for={id}>{label}</label>
          {control}
        </>
      )}
      {notes}
    </div>
  );
}

/** A message that starts with a key, as "minInterval: …" does, keeps its spelling. */
export const sentence = (message: string) =>
  /^[\w.]+: /.test(message) ? message : capitalize(message);

function Control(props: { field: FieldSpec; id: string; value: string; invalid: boolean }) {
  const { field, id, value, invalid } = props;
  const { name, kind = "line", placeholder, options = [] } = field;
  const shared = {
    id,
    name,
    "aria-describedby": `${id}-notes`,
    "aria-invalid": invalid ? "true" : undefined,
  };
  const typed = {
    ...shared,
    placeholder,
    class: field.code || kind === "json" ? "code" : undefined,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: false,
  } as const;
  switch (kind) {
    case "check":
      return <input {...shared} type="checkbox" value="on" checked={value !== ""} />;
    case "file":
      return <input {...shared} type="file" />;
    case "checks": {
      const ticked = new Set(linesOf(value));
      // The empty field says that the list was in the form, though nothing is ticked.
      return (
        <div class="tick-list">
          <input type="hidden" name={name} value="" />
          {options.map(([option, words]) => (
            <label>
              <input
                {...shared}
                id={undefined}
                type="checkbox"
                value={option}
                checked={ticked.has(option)}
              />
              {words}
            </label>
          ))}
        </div>
      );
    }
    case "date":
      return <input {...shared} type="date" value={value} />;
    case "select":
      return (
        <select {...shared}>
          <Options options={options} value={value} />
        </select>
      );
    case "line":
    case "number":
      return <input {...typed} type="text" value={value} list={field.list} />;
    default: {
      const rows = Math.min(14, Math.max(2, value.split("\n").length));
      return (
        <textarea {...typed} rows={rows} data-json={kind === "json" ? "" : undefined}>
          {value}
        </textarea>
      );
    }
  }
}

/** A value that is not among the options is kept, so that the page shows what is in force. */
export function Options(props: { options: NonNullable<FieldSpec["options"]>; value: string }) {
  const { options, value } = props;
  const all = options.some(([option]) => option === value) ? options : [...options, [value, value]];
  return (
    <>
      {all.map(([option, words]) => (
        <option value={option} selected={option === value}>
          {words}
        </option>
      ))}
    </>
  );
}

export function Fields({ fields, form }: { fields: readonly FieldSpec[]; form: FormState }) {
  return (
    <div class="fields">
      {fields.map((field) => (
        <Field field={field} form={form} />
      ))}
    </div>
  );
}

/** Closed until it holds something. */
export function MoreFields(props: {
  title: string;
  fields: readonly FieldSpec[];
  form: FormState;
}) {
  const { title, fields, form } = props;
  if (fields.length === 0) return null;
  const open = fields.some(({ name }) => form.values[name] || form.errors[name]);
  return (
    <details class="card" open={open}>
      <summary>
        <h2>{title}</h2>
        <span class="muted">{fields.map(({ label }) => label).join(" · ")}</span>
      </summary>
      <div class="body">
        <Fields fields={fields} form={form} />
      </div>
    </details>
  );
}

export function Submit(props: PropsWithChildren<{ back: string }>) {
  return (
    <div class="actions submit">
      <button type="submit" class="primary">
        {props.children}
      </button>
      <a class="button" href={useView().href(props.back)}>
        Cancel
      </a>
    </div>
  );
}

export interface Choices {
  tasks?: string[];
  tenants?: string[];
  zones?: boolean;
  /** Whether "tenant" is among the zones. */
  tenantsZone?: boolean;
}

/** What the fields with a `list` offer. Each of them takes any other text as well. */
export function Suggestions({ tasks, tenants, zones, tenantsZone }: Choices) {
  const { now, href } = useView();
  return (
    <>
      {tasks && (
        <datalist id="tasks">
          {tasks.map((name) => (
            <option value={name} />
          ))}
        </datalist>
      )}
      {tenants && (
        <datalist id="tenants" data-source={href("/choices/tenants")}>
          {tenants.map((id) => (
            <option value={id} />
          ))}
        </datalist>
      )}
      {zones && (
        <datalist id="zones">
          {tenantsZone && <option value="tenant" label="Follow the tenant's zone" />}
          {listZones(now).map(({ name, offset }) => (
            <option value={name} label={offset} />
          ))}
        </datalist>
      )}
    </>
  );
}
