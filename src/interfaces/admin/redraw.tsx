// Some buttons of a typed form save nothing, and only change what it shows, such as the month in
// the preview, or the input as JSON. Such a button posts the form, and the handler draws it again.
//
//   const form = { values, errors: {}, display: displayIn(posted) };
//   if (isRedraw(posted)) return show(view, form);
//
// With scripts, redraw.js makes the same post and replaces only the <RedrawnPart> that holds the button.
import type { PropsWithChildren } from "hono/jsx";
import type { FormState, Values } from "./posted-form.js";

const REDRAW = "redraw";

/** What a form shows besides its values. Each part that reads one keeps it in a hidden field. */
const SETTINGS = ["month", "inputAs", "tenantsAs", "tenantSearch"];

export const isRedraw = (posted: URLSearchParams) => posted.has(REDRAW);

export function displayIn(posted: URLSearchParams): Values {
  const kept = SETTINGS.map((name) => [name, posted.get(name)?.trim() ?? ""]);
  return Object.fromEntries([...kept, ...new URLSearchParams(posted.get(REDRAW) ?? "")]);
}

interface RedrawProps {
  id: string;
  form: FormState;
  set?: Values;
  label?: string;
  /** With scripts, the part follows the typing by itself. */
  scriptless?: boolean;
}

export function Redraw(props: PropsWithChildren<RedrawProps>) {
  const { id, form, set, label, scriptless } = props;
  return (
    <button
      type="submit"
      id={id}
      name={REDRAW}
      value={String(new URLSearchParams({ ...set, pressed: id }))}
      class={scriptless ? "small scriptless" : "small"}
      aria-label={label}
      // Without scripts the page is loaded again, and this brings the reader back to the place.
      autofocus={form.display?.pressed === id}
    >
      {props.children}
    </button>
  );
}

/** `follows` names the control outside it on whose value it depends. */
export function RedrawnPart(
  props: PropsWithChildren<{ id: string; follows: string; class?: string }>,
) {
  return (
    <div id={props.id} class={props.class} data-follows={props.follows}>
      {props.children}
    </div>
  );
}
