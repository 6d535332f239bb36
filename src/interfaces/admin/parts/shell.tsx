import type { Child, PropsWithChildren } from "hono/jsx";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import { Brand, HtmlDocument } from "../document.js";
import { useView } from "../view.js";
import { Post } from "./buttons.js";

const SECTIONS = [
  ["Overview", "/", "o"],
  ["Schedules", "/schedules", "s"],
  ["Runs", "/runs", "r"],
  ["Tasks", "/tasks", "a"],
  ["Calendars", "/calendars", "c"],
  ["Tenants", "/tenants", "t"],
  ["Keys", "/keys", "k"],
  ["Doctor", "/doctor", "d"],
] as const;

const SHORTCUTS = [
  ["/", "Search or filter"],
  ["j k", "Next and previous row"],
  ["x", "Tick the row"],
  ["n", "New, in a list"],
  ["?", "This list"],
];

export type Section = (typeof SECTIONS)[number][0];

interface ShellProps {
  section: Section;
  title: string;
  /** Beside the title. */
  badge?: Child;
  subtitle?: Child;
  actions?: Child;
  narrow?: boolean;
}

/**
 * The whole of `main` is kept current by the page's script (live.js), unless it has a typed form.
 * Give an `id` to anything that may move among its siblings, such as a row, and `data-keep` to
 * anything that must be left alone.
 */
export function Shell(props: PropsWithChildren<ShellProps>) {
  const { basePath, href, tenant, principal, zone, now, notice, here, words, mayAdminister } =
    useView();
  const closed = [...(tenant === null ? [] : ["Tenants", "Doctor"]), !mayAdminister && "Keys"];
  const sections = SECTIONS.filter(([name]) => !closed.includes(name));
  return (
    <HtmlDocument title={props.title} basePath={basePath}>
      <a class="skip" href="#main">
        Skip to the content
      </a>
      <header class="top">
        <Brand basePath={basePath} />
        {tenant !== null && (
          <span class="chip" title="Tenant">
            {tenant}
          </span>
        )}
        <nav aria-label="Sections">
          {sections.map(([name, path, key]) => (
            <a
              href={href(path)}
              data-go={key}
              aria-current={name === props.section ? "page" : undefined}
            >
              {name}
            </a>
          ))}
        </nav>
        <div class="account">
          <span class="muted roomy">
            {principal.name} · {principal.role}
          </span>
          <button
            type="button"
            class="quiet theme"
            data-theme-switch
            aria-label="Switch between light and dark"
            hidden
          />
          {principal.via === "session" && (
            <Post to="/sign-out">
              <button type="submit" class="quiet">
                Sign out
              </button>
            </Post>
          )}
        </div>
      </header>
      <main
        id="main"
        class={props.narrow ? "narrow" : undefined}
        data-live={here && href(here)}
        data-answers={notice || !here ? "" : undefined}
      >
        <div class="heading">
          <div>
            <div class="title" id="title">
              <h1>{props.title}</h1>
              {props.badge}
            </div>
            {props.subtitle && <p class="muted">{props.subtitle}</p>}
          </div>
          <div class="actions" id="actions">
            {props.actions}
          </div>
        </div>
        {notice && (
          <p
            id="notice"
            class={notice.complete ? "banner good" : "banner warn"}
            role="status"
            data-keep
          >
            {words(notice.text)}
          </p>
        )}
        {props.children}
      </main>
      <footer>
        <span>
          Times are in {zone} ({formatOffset(offsetAt(zone, now))})
        </span>
        <button type="button" class="quiet" data-live-switch aria-pressed="true" hidden>
          Live updates
        </button>
        <button type="button" class="quiet roomy" popovertarget="shortcuts">
          Keyboard shortcuts
        </button>
        <div id="shortcuts" class="card padded" popover="auto">
          <h2>Keyboard shortcuts</h2>
          <dl class="facts">
            {[...sections.map(([name, , key]) => [`g ${key}`, name]), ...SHORTCUTS].map(
              ([keys, meaning]) => (
                <div>
                  <dt>
                    {keys?.split(" ").map((key) => (
                      <kbd>{key}</kbd>
                    ))}
                  </dt>
                  <dd>{meaning}</dd>
                </div>
              ),
            )}
          </dl>
        </div>
      </footer>
    </HtmlDocument>
  );
}
