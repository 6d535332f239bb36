import type { PropsWithChildren } from "hono/jsx";
import { CSRF_FIELD } from "../../http/request.js";
import type { Query } from "../links.js";
import { useView } from "../view.js";

export function Hidden({ values }: { values: Query | [string, string][] }) {
  const pairs = Array.isArray(values) ? values : Object.entries(values);
  return (
    <>
      {pairs.map(
        ([name, value]) => value != null && <input type="hidden" name={name} value={value} />,
      )}
    </>
  );
}

/** A form that changes something. */
export function Post(props: PropsWithChildren<{ to: string; class?: string; id?: string }>) {
  const { href, csrfToken } = useView();
  return (
    <form method="post" action={href(props.to)} class={props.class} id={props.id}>
      <Hidden values={{ [CSRF_FIELD]: csrfToken }} />
      {props.children}
    </form>
  );
}

/** One button that acts at once. A viewer does not see it. */
export function Action(props: PropsWithChildren<{ to: string; class?: string; label?: string }>) {
  if (!useView().mayOperate) return null;
  return (
    <Post to={props.to}>
      <button type="submit" class={props.class} aria-label={props.label}>
        {props.children}
      </button>
    </Post>
  );
}

/** A button that leads to a form. A viewer does not see it. */
export function Lead(
  props: PropsWithChildren<{ to: string; primary?: boolean; creates?: boolean }>,
) {
  const { href, mayOperate } = useView();
  if (!mayOperate) return null;
  return (
    <a
      class={props.primary ? "button primary" : "button"}
      href={href(props.to)}
      data-new={props.creates ? "" : undefined}
    >
      {props.children}
    </a>
  );
}
