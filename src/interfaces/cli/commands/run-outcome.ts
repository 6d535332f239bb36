import { LIMITS } from "../../../core/model/limits.js";
import type { Run } from "../../../core/model/run.js";
import { durationMs } from "../../../core/timing/duration.js";
import type { Client } from "../../app/operations.js";
import type { CommandContext } from "../command-context.js";
import { FAILED } from "../failure.js";
import { type FlagValues, parsed, toggle } from "../flags/flag.js";
import { runDetails, runMade } from "../views/run.js";

// Checked while flags are read, so that a bad value is refused before the run is created.
export const TIMEOUT = parsed("<duration>", "wait no longer than this", (typed, field) => {
  durationMs(typed, field);
  return typed;
});

export const WAIT_FLAGS = {
  wait: toggle("wait for the run to finish; exit 1 if it did not succeed"),
  timeout: TIMEOUT,
};

/** Says that a run was made or, where asked to wait, how it ended. */
export async function announce(
  session: CommandContext,
  beat: Client,
  done: string,
  run: Run,
  { wait, timeout }: FlagValues<typeof WAIT_FLAGS>,
): Promise<number> {
  const { out } = session;
  if (wait || timeout !== undefined) {
    if (!out.json) out.note(...runMade(done, run, session.now()));
    return awaitOutcome(session, beat, run.id, timeout);
  }
  out.show(run, () => runMade(done, run, session.now()));
  return 0;
}

export async function awaitOutcome(
  session: CommandContext,
  beat: Client,
  id: string,
  timeout?: string,
) {
  const run = await beat.runs.wait(id, { timeout });
  const attempts = await beat.runs.attempts(id, { limit: LIMITS.pageSize });
  session.out.show(run, () => runDetails(run, attempts, session.now()));
  return run.state === "succeeded" || run.state === "sent" ? 0 : FAILED;
}
