import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { Named } from "../links.js";
import type { PageRequest, View } from "../view.js";

export function refOf(c: PageRequest): Named {
  return { name: c.req.query("name") ?? "", tenant: c.req.query("tenant") || null };
}

export async function scheduleOf(view: View, c: PageRequest): Promise<Schedule> {
  const ref = refOf(c);
  const schedule = await view.beat.schedules.get(ref);
  if (schedule) return schedule;
  const message = `there is no schedule ${quote(ref.name)}; it may have been renamed or deleted`;
  throw new TidebeatError("not_found", message);
}
