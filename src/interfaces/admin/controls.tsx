// Pausing and resuming what holds runs back, from whichever page shows it.
import { fallsShort, pauseReport } from "../app/reports.js";
import { action } from "./action.js";
import { tenantPath, withQuery } from "./links.js";
import { Action } from "./parts/buttons.js";
import { useView } from "./view.js";

export const controlWork = (kind: "task" | "queue", verb: "pause" | "resume") =>
  action(async (view, { c, back }) => {
    const [operations, name] = [view.beat[`${kind}s`], c.req.query("name") ?? ""];
    const was = (await operations.list()).some((each) => each.name === name && each.paused);
    const { paused } = await operations[verb](name);
    const report =
      verb === "resume" && paused
        ? fallsShort(`The ${kind} "${name}" is still paused, under a pattern that it fits.`)
        : pauseReport(`${kind} "${name}"`, was, paused);
    return view.redirect(back("/"), report);
  });

/** For a reason such as "queue_paused": the button that lifts it, or else who has one. */
export function LiftPause(props: { reason: string; tenant: string; task: string; queue?: string }) {
  const view = useView();
  const kind = (["tenant", "task", "queue"] as const).find(
    (each) => props.reason === `${each}_paused`,
  );
  const name = kind && props[kind];
  if (!kind || name === undefined) return null;
  if (view.tenant !== null) return <p>Only the operator can resume the {kind}.</p>;
  if (kind === "tenant" ? !view.mayAdminister : !view.mayOperate)
    return (
      <p>
        Only {kind === "tenant" ? "an admin" : "an operator"} can resume the {kind}.
      </p>
    );
  const to =
    kind === "tenant" ? tenantPath(name, "resume") : withQuery(`/${kind}s/resume`, { name });
  return <Action to={to}>Resume the {kind}</Action>;
}
