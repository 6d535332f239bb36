import type { PropsWithChildren } from "hono/jsx";
import { CSRF_FIELD } from "../../http/request.js";
import { BACK_FIELD, type Query, SHOWING_FIELD } from "../links.js";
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

interface PostProps {
  to: string;
  /** The page to return to. Only for a form with no typing to lose: see action.ts. */
  back?: string | undefined;
  class?: string;
  id?: string;
  /** It has a field for a file. */
  uploads?: boolean | undefined;
}

/** A form that changes something. */
export function Post(props: PropsWithChildren<PostProps>) {
  const { href, csrfToken, showing } = useView();
  return (
    <form
      method="post"
      action={href(props.to)}
      class={props.class}
      id={props.id}
      enctype={props.uploads ? "multipart/form-data" : undefined}
    >
      <Hidden
        values={{ [CSRF_FIELD]: csrfToken, [SHOWING_FIELD]: showing, [BACK_FIELD]: props.back }}
      />
      {props.children}
    </form>
  );
}

/** One button, which acts and returns to this page. A viewer does not see it. */
export function Action(
  props: PropsWithChildren<{ to: string; fields?: Query; class?: string; label?: string }>,
) {
  const { mayOperate, here } = useView();
  if (!mayOperate) return null;
  return (
    <Post to={props.to} back={here}>
      <Hidden values={props.fields ?? {}} />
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

interface Segment {
  to: string;
  words: string;
  current: boolean;
}

/** A row of links, of which one leads to this page. */
export function Segments({ label, links }: { label: string; links: Segment[] }) {
  const { href } = useView();
  return (
    <nav class="segments" aria-label={label}>
      {links.map(({ to, words, current }) => (
        <a href={href(to)} aria-current={current ? "true" : undefined}>
          {words}
        </a>
      ))}
    </nav>
  );
}
