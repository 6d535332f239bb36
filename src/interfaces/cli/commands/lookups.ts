// Lookups that explain a wrong name, where the library would answer null or say nothing.

import { didYouMean } from "../../../core/errors/suggest.js";
import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { taskWarningOf } from "../../../core/model/serving.js";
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

/**
 * Warns of a likely typo. Any name is allowed, as a fleet or a later deploy may have the task.
 * `shown` has the warnings that the command has printed already.
 */
export async function noteUnknownTask(
  session: CommandContext,
  beat: Client,
  task: string,
  shown: readonly string[] = [],
): Promise<void> {
  const warning = taskWarningOf(task, await (await session.scope()).settings());
  const known = (await beat.tasks.list()).map(({ name }) => name);
  const mend = known.includes(task) ? "" : didYouMean(task, known);
  if (warning && (mend || !shown.includes(warning))) session.out.note(`Note: ${warning}${mend}`);
  else if (mend) session.out.note(`No node has announced the task ${quote(task)}${mend}`);
}
