import type { App } from "../../app/app.js";
import type { RunDueOptions, RunDueResult } from "../../app/run-due.js";
import type { CommandContext } from "../command-context.js";
import { FAILED } from "../failure.js";
import type { Interrupts } from "../interrupts.js";

/** A run that fails is the task's affair, and no failure of the command. */
export async function startOnce(
  session: CommandContext,
  app: App,
  options: RunDueOptions,
  interrupts: Interrupts,
) {
  void interrupts.first.then(() => app.stop());
  const result = await Promise.race([app.runDue(options), interrupts.second]);
  if (!result) {
    session.abandon();
    return FAILED;
  }
  session.out.show(result, () => describe(result));
  return result.problems.length > 0 ? FAILED : undefined;
}

function describe({ finished, problems, ...counts }: RunDueResult): string[] {
  const done = Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([what, count]) => `${what} ${count}`);
  const summary = done.length > 0 ? `Done: ${done.join(", ")}.` : "Nothing was done.";
  if (problems.length > 0) return [summary, ...problems.map((problem) => `Problem: ${problem}`)];
  return [
    summary,
    finished ? "Nothing more is due." : "It stopped early; the rest waits for the next call.",
  ];
}
