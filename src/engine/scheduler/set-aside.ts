// What becomes of a schedule that fails by itself, in firing or in review.
import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { markMissed } from "../../core/store/queries/fire.js";
import { findSchedules } from "../../core/store/queries/schedules.js";
import { isFromDatabase } from "../../core/store/sql/faults.js";
import { type Split, splitting } from "../../core/store/sql/splitting.js";
import type { Work } from "../../core/store/sql/work.js";
import { aboutSchedule, openIncidents } from "../../operations/alerts/incidents.js";
import { saveSchedules } from "../../operations/schedules/save.js";
import type { Context } from "../../operations/scope/scope.js";

type Named = { id: string; tenant: string; name: string; task: string };

export interface SetAside {
  /** The ids of those that are still due, and are to be tried again later. */
  passedOver: string[];
  faults: { schedule: string; tenant: string; error: string }[];
}

/**
 * A plan that this node cannot read, as with a zone newer than its data, makes its schedule invalid.
 * One whose writes the database refuses stays due, and raises an alert: the cause may be a
 * constraint that every schedule meets, and then none should need an edit once it is gone.
 */
export function* setAside(
  context: Context,
  doing: "fire" | "plan",
  { locked, failed }: Omit<Split<Named, unknown>, "results">,
): Work<SetAside> {
  const aside: SetAside = { passedOver: locked.map(({ id }) => id), faults: [] };
  for (const { item, error } of failed) {
    const problem = `a scheduler could not ${doing} it: ${messageOf(error)}`;
    aside.faults.push({ schedule: item.name, tenant: item.tenant, error: messageOf(error) });
    if (!isFromDatabase(error)) {
      const { results } = yield* splitting([item], () => makeInvalid(context, item, problem));
      if (results.length > 0) continue;
    }
    aside.passedOver.push(item.id);
    yield* splitting([item], () => raiseAlert(context, item, problem));
  }
  return aside;
}

function* makeInvalid(context: Context, { id }: Named, problem: string): Work<void> {
  const fault = new TidebeatError("invalid", problem);
  const records = yield* findSchedules({ ids: [id] });
  yield* saveSchedules(
    context,
    records.map((before) => ({ before, spec: before, fault, lenient: true })),
  );
}

function* raiseAlert(context: Context, schedule: Named, problem: string): Work<void> {
  yield* openIncidents(context, [aboutSchedule(schedule, "missed", `is held up: ${problem}`)]);
  yield* markMissed(schedule.id);
}
