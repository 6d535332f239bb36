// The small things that pages are made of.
import type { Child, PropsWithChildren } from "hono/jsx";
import { indentJson, parseOrUndefined } from "../../../core/model/json-parts.js";
import { formatRelative } from "../../../core/timing/duration.js";
import { DAY } from "../../../core/timing/gregorian.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { capitalize } from "../../../core/timing/words.js";
import { clock, day } from "../format.js";
import { taskPath } from "../links.js";
import { useView } from "../view.js";

export type Tone = "good" | "bad" | "warn" | "busy" | "idle";

const TONES: Record<string, Tone> = {
  succeeded: "good",
  active: "good",
  live: "good",
  failed: "bad",
  invalid: "bad",
  dead: "bad",
  crashed: "bad",
  expired: "warn",
  skipped: "warn",
  paused: "warn",
  interrupted: "warn",
  running: "busy",
  sending: "busy",
  sent: "busy",
};

export const toneOf = (state: string): Tone => TONES[state] ?? "idle";

export function Badge({ state, tone = toneOf(state) }: { state: string; tone?: Tone }) {
  return <span class={`badge ${tone}`}>{capitalize(state)}</span>;
}

export const NONE = <span class="muted">–</span>;

/** "in 5 min", with the exact time on hover. */
export function Relative({ at }: { at: Date | null }) {
  const { now, zone } = useView();
  if (!at) return NONE;
  return (
    <time datetime={at.toISOString()} data-tip={formatInZone(+at, zone)}>
      {formatRelative(+at, now)}
    </time>
  );
}

/** "Mon 9 Mar 09:30:00". With `short`, today's date is left out. */
export function DateTime({ at, short }: { at: Date | null; short?: boolean }) {
  const { now, zone } = useView();
  if (!at) return NONE;
  const date = day(+at, zone, now);
  const today = short && Math.abs(+at - now) < DAY && date === day(now, zone);
  return (
    <time
      datetime={at.toISOString()}
      data-tip={`${formatInZone(+at, zone)}\n${formatRelative(+at, now)}`}
    >
      {today ? "" : `${date} `}
      {clock(+at, zone, true)}
    </time>
  );
}

export function Card(
  props: PropsWithChildren<{
    title: string;
    aside?: Child;
    id?: string;
    flush?: boolean;
  }>,
) {
  return (
    <section class="card" id={props.id}>
      <header>
        <h2>{props.title}</h2>
        {props.aside && <div class="aside">{props.aside}</div>}
      </header>
      {props.flush ? props.children : <div class="body stack">{props.children}</div>}
    </section>
  );
}

export function Empty(props: PropsWithChildren<{ title: string }>) {
  return (
    <div class="empty">
      <strong>{props.title}</strong>
      {props.children}
    </div>
  );
}

/** Empty values are left out. */
export function Facts({ facts }: { facts: Record<string, Child> }) {
  const given = Object.entries(facts).filter(
    ([, value]) => value != null && value !== false && value !== "",
  );
  return (
    <dl class="facts">
      {given.map(([term, value]) => (
        <div>
          <dt>{term}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

const LONGEST_SHOWN = 100_000;

/** It can scroll, so the keyboard must be able to reach it. */
export function Code({ text }: { text: string }) {
  const cut = text.length > LONGEST_SHOWN;
  return (
    <pre tabindex={0}>
      {text.slice(0, LONGEST_SHOWN)}
      {cut && "\n… The rest is too long to show; the API gives all of it."}
    </pre>
  );
}

export function Json({ text }: { text: string }) {
  const canIndent = text.length <= LONGEST_SHOWN && parseOrUndefined(text) !== undefined;
  return <Code text={canIndent ? indentJson(text) : text} />;
}

export function TitledJson({ title, text }: { title: string; text: string }) {
  return (
    <div>
      <h3>{title}</h3>
      <Json text={text} />
    </div>
  );
}

export function TaskLink({ task }: { task: string }) {
  return (
    <a class="code" href={useView().href(taskPath(task))}>
      {task}
    </a>
  );
}
