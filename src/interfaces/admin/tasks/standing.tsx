// What the task pages share: whether a task is held back, and how its runs went.
import { fitsPattern } from "../../../core/model/text.js";
import { allowancesOf, type WorkLimit } from "../../../core/model/work-limit.js";
import type { TaskHealth } from "../../../operations/statistics/task-health.js";
import { formatNumber } from "../format.js";
import { withQuery } from "../links.js";
import { Action } from "../parts/buttons.js";
import { useView, type View } from "../view.js";

/** The names and patterns that have been paused. Only the operator, who can lift them, gets any. */
export async function pausedNames({ scope, tenant }: View): Promise<string[]> {
  const controls = tenant === null ? (await scope.settings()).stored.controls.task : [];
  return [...controls].flatMap(([name, { paused }]) => (paused ? name : []));
}

/** Resuming a task does not lift the pause of a pattern that it fits, so the button names that. */
export function PauseButton(props: { name: string; pauses: string[]; class?: string }) {
  if (useView().tenant !== null) return null;
  const { name, pauses } = props;
  const held = pauses.includes(name) ? name : pauses.find((each) => fitsPattern(name, each));
  const [verb, target] = [held ? "Resume" : "Pause", held ?? name];
  return (
    <Action
      to={withQuery(`/tasks/${verb.toLowerCase()}`, { name: target })}
      class={props.class ?? ""}
      label={`${verb} ${target}`}
    >
      {target === name ? verb : `${verb} ${target}`}
    </Action>
  );
}

/** "2 at once", and "10 per 1m for each account". */
export function limitsInWords(limit: WorkLimit): string[] {
  return [...allowancesOf(limit)].flatMap(([by, { concurrency, rateLimit }]) =>
    [
      concurrency && `${formatNumber(concurrency)} at once`,
      rateLimit && `${formatNumber(rateLimit.limit)} per ${rateLimit.per}`,
    ].flatMap((words) => (words ? words + (by === undefined ? "" : ` for each ${by}`) : [])),
  );
}

const PERCENT = new Intl.NumberFormat("en-US", { style: "percent", maximumFractionDigits: 1 });

export const failureRate = ({ failed, judged }: TaskHealth) =>
  judged > 0 ? PERCENT.format(failed / judged) : undefined;
