// What the lists share: filters kept in the address, actions on ticked rows, and pages.
import type { Child, PropsWithChildren } from "hono/jsx";
import type { Page } from "../../../core/model/fields.js";
import { fallsShort } from "../../app/reports.js";
import { withQuery } from "../links.js";
import type { FieldSpec, FormState, Values } from "../posted-form.js";
import { useView } from "../view.js";
import { Post } from "./buttons.js";
import { Empty } from "./display.js";
import { Options } from "./form-controls.js";

export const PAGE_SIZE = 50;

export const NOTHING_TICKED = fallsShort("Nothing was ticked, so nothing was done.");

export function Filters(props: { to: string; fields: readonly FieldSpec[]; values: Values }) {
  return (
    <search id="filters" data-keep>
      <form class="filters" method="get" action={useView().href(props.to)} data-filters>
        {props.fields.map(({ name, label, options, list, placeholder, wide }) => {
          const [id, value] = [`filter-${name}`, props.values[name] ?? ""];
          return (
            <div class={wide ? "field wide" : "field"}>
              <label for={id}>{label}</label>
              {options ? (
                <select id={id} name={name}>
                  <Options options={options} value={value} />
                </select>
              ) : (
                <input
                  {...{ id, name, value, list }}
                  type={wide ? "search" : "text"}
                  placeholder={placeholder ?? "Any"}
                  autocomplete="off"
                />
              )}
            </div>
          );
        })}
        <button type="submit">Filter</button>
      </form>
    </search>
  );
}

interface ResultsProps {
  path: string;
  /** The filters, and why they were refused if they were. */
  form?: FormState;
  cursor?: string | undefined;
  page: Page<unknown> | undefined;
  /** What to show where there is nothing at all. */
  empty: Child;
  /** Where the ticked rows are posted, and the buttons that do it. */
  bulk?: { to: string; buttons: Child };
  /** Above the table. */
  extra?: Child;
}

export function Results(props: PropsWithChildren<ResultsProps>) {
  const { path, form = { values: {}, errors: {} }, cursor, page, bulk } = props;
  const { href, mayOperate, here, words } = useView();
  if (!page) {
    const [name, message] = Object.entries(form.errors)[0] ?? [];
    return (
      <div id="results">
        <p class="banner bad" role="alert">
          {words(name ? `${name}: ${message}` : `${message}`)}
        </p>
      </div>
    );
  }
  const filtered = Object.values(form.values).some(Boolean);
  // The search reached its row limit, so the page's script requests the rest.
  const short = page.cursor !== null && page.items.length < PAGE_SIZE;
  const nothing = page.items.length === 0 && !short;
  return (
    <div id="results" class="card" data-page-size={PAGE_SIZE}>
      {props.extra && !nothing && <div class="toolbar">{props.extra}</div>}
      {nothing && !filtered && !cursor && props.empty}
      {nothing && (filtered || cursor) && (
        <Empty title="Nothing matches">
          <a href={href(path)}>Clear the filters</a>
        </Empty>
      )}
      {!nothing &&
        (bulk && mayOperate ? (
          <Post to={withQuery(bulk.to, form.values)} back={here} id="ticked">
            {/* Enter on a tick presses the form's first button. Outside a dialog, this one does nothing. */}
            <span class="unseen" aria-hidden="true">
              <button type="submit" formmethod="dialog" tabindex={-1} />
            </span>
            {props.children}
            <div class="bulk">
              <span data-ticked data-keep>
                The ticked:
              </span>
              {bulk.buttons}
            </div>
          </Post>
        ) : (
          props.children
        ))}
      {(page.cursor || cursor) && (
        <div class="pager" id="pager">
          {cursor && (
            <a class="button" href={href(path, form.values)}>
              First page
            </a>
          )}
          {page.cursor && (
            <a
              class="button"
              rel="next"
              href={href(path, { ...form.values, cursor: page.cursor })}
              data-unfinished={short ? "" : undefined}
            >
              {short ? "Search further" : "Next page"}
            </a>
          )}
        </div>
      )}
    </div>
  );
}

export function BulkButton(props: PropsWithChildren<{ action: string; class?: string }>) {
  return (
    <button type="submit" name="do" value={props.action} class={props.class}>
      {props.children}
    </button>
  );
}
