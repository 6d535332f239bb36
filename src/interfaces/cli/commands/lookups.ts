// Where the library answers null or says nothing, a person at a terminal needs to be told.

import { didYouMean } from "../../../core/errors/suggest.js";
import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { Client } from "../../app/operations.js";
import type { CommandContext } from "../command-context.js";

export async function mustGetSchedule({ schedules }: Client, name: string): Promise<Schedule> {
  const found = await schedules.get(name);
  if (found) return found;
  const { items } = await schedules.list({ limit: 500 });
  const names = items.map(({ displayName }) => displayName);
  const copy = items.find((other) => other.name === name);
  const mend = didYouMean(copy?.displayName ?? name, names);
  throw new TidebeatError("not_found", `there is no schedule ${quote(name)}${mend}`, {
    field: "name",
  });
}

/** Warns of a likely typo. Any name is allowed, as a fleet or a later deploy may have the task. */
export async function noteUnknownTask(
  { out }: CommandContext,
  beat: Client,
  task: string,
): Promise<void> {
  const known = (await beat.tasks.list()).map(({ name }) => name);
  const mend = known.includes(task) ? "" : didYouMean(task, known);
  if (mend) out.note(`No node has announced the task ${quote(task)}${mend}`);
}
