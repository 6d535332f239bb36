import { invalid, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText, type RawJson, rawJson } from "../../../core/model/json.js";
import { IF_EXISTS, IF_FAILED, type Run } from "../../../core/model/run.js";
import { counted } from "../../../core/model/text.js";
import { command } from "../command.js";
import { choice, flagName, list, parsed, textFlag } from "../flags/flag.js";
import { ARGUMENT_FLAGS, ETA_FLAGS, ROUTING_FLAGS } from "../flags/routing.js";
import { noteUnknownTask } from "./lookups.js";
import { announce, WAIT_FLAGS } from "./run-outcome.js";

const inputs = parsed(
  "<file>",
  'one run for each line of JSON in the file, all or none; "-" is standard input',
  async (path, field, session) => readLines(await session.readText(path, field), field),
);

interface InputLine {
  name: string;
  input: RawJson;
}

function readLines(text: string, field: string): InputLine[] {
  // Read as a line, a list of inputs would become a single run.
  if (text.trimStart().startsWith("[")) {
    throw invalid(field, "starts a JSON list; give one input on each line, as jq -c '.[]' does");
  }
  return text.split("\n").flatMap((line, index) => {
    const name = `line ${index + 1}`;
    try {
      return line.trim() === "" ? [] : [{ name, input: rawJson(checkJsonText(line, name)) }];
    } catch (error) {
      throw error instanceof TidebeatError ? invalid(field, error.message) : error;
    }
  });
}

/** The library counts a list's items from 0, and knows nothing of blank lines. */
function aboutLine(error: unknown, lines: InputLine[]): unknown {
  if (!(error instanceof TidebeatError) || error.index === undefined) return error;
  if (!(error.cause instanceof TidebeatError)) return error;
  // A flag's mistake is met at the first line, and is no fault of that line.
  if (error.code === "invalid" && !error.field?.startsWith("input")) return error.cause;
  const message = `inputs: ${lines[error.index]?.name}: ${error.cause.message}`;
  return new TidebeatError(error.code, message, { field: "inputs", cause: error });
}

function verbFor({ created }: Run, ifExists = "keep"): string {
  if (created) return "Enqueued";
  return { join: "Joined", replace: "Replaced" }[ifExists] ?? "Enqueued nothing, as the key has";
}

export const enqueueCommand = command({
  usage: "enqueue <task>",
  summary: "run a task once, now or later",
  flags: {
    ...ARGUMENT_FLAGS,
    inputs,
    ...ETA_FLAGS,
    key: textFlag("<text>", "a name for the run, so that enqueueing again finds it"),
    ifExists: choice(IF_EXISTS, "what to do with the key's run (default: keep, and make no other)"),
    after: list("<ids>", "wait until these runs have succeeded"),
    ifFailed: choice(IF_FAILED, "what to do if one of them fails (default: wait for its retry)"),
    ...WAIT_FLAGS,
    ...ROUTING_FLAGS,
  },
  examples: [
    `enqueue reports.send --input '{"account": "a1"}' --wait`,
    "enqueue trial.remind --delay 3d --key remind-a1",
    "enqueue search.index --key index-a1 --if-exists replace --delay 30s",
    "enqueue reports.summary --after 41,42",
    "enqueue reports.send --inputs accounts.jsonl",
  ],
  async run(session, { inputs, ...flags }, [task]) {
    const { input, wait, timeout, ...options } = flags;
    const single = ["input", "key", "ifExists", "wait", "timeout"].find((key) => key in flags);
    if (inputs && single) throw invalid("inputs", `cannot go with ${flagName(single)}; give one`);
    const beat = await session.beat();
    await noteUnknownTask(session, beat, task);
    if (!inputs) {
      const run = await beat.enqueue(task, input, options);
      return announce(session, beat, verbFor(run, options.ifExists), run, { wait, timeout });
    }
    const runs = await beat
      .enqueueMany(inputs.map(({ input }) => ({ ...options, task, input })))
      .catch((error) => {
        throw aboutLine(error, inputs);
      });
    return session.out.show(runs, () => [`Enqueued ${counted(runs.length, "run")} of ${task}.`]);
  },
});
