import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { isId } from "../../../core/model/fields.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { schedulePath, withQuery } from "../links.js";
import type { PageRequest, View } from "../view.js";

/** An address for this very schedule, whatever it is named by the time that it is used. */
export function boundPath(schedule: Schedule, page: string): string {
  return withQuery(schedulePath(schedule, page), { schedule: schedule.id });
}

export function scheduleNamed({ beat }: View, c: PageRequest): Promise<Schedule | null> {
  const { name = "", tenant } = c.req.query();
  return beat.schedules.get({ name, tenant: tenant || null });
}

/** By its id where the address has one, and else by its name. */
export async function scheduleAt(view: View, c: PageRequest): Promise<Schedule | null> {
  const id = c.req.query("schedule");
  if (id === undefined) return scheduleNamed(view, c);
  return (isId(id) && (await view.beat.schedules.list({ ids: [id] })).items[0]) || null;
}

export function missingSchedule(c: PageRequest): never {
  const name = quote(c.req.query("name") ?? "");
  const message = c.req.query("schedule")
    ? `the schedule ${name} that the page showed has been deleted`
    : `there is no schedule ${name}; it may have been renamed or deleted`;
  throw new TidebeatError("not_found", message);
}

export async function scheduleOf(view: View, c: PageRequest): Promise<Schedule> {
  return (await scheduleAt(view, c)) ?? missingSchedule(c);
}
