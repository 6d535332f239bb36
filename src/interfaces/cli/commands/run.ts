import { invalid, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { BulkOptions, BulkResult } from "../../../core/model/bulk.js";
import { LIMITS } from "../../../core/model/limits.js";
import { ORIGINS, RUN_STATES, type Run, type RunState } from "../../../core/model/run.js";
import type { RunMatch } from "../../../core/model/run-input.js";
import { counted } from "../../../core/model/text.js";
import { unknownRun } from "../../../operations/runs/find.js";
import type { Client } from "../../app/operations.js";
import { cancelReport, ONLY_FOR } from "../../app/reports.js";
import { command, group } from "../command.js";
import type { CommandContext } from "../command-context.js";
import {
  boolean,
  choice,
  type FlagValues,
  list,
  numberFlag,
  section,
  textFlag,
} from "../flags/flag.js";
import { ARGUMENT_FLAGS, ETA_FLAGS } from "../flags/routing.js";
import { checkSelection, SELECTION_FLAGS } from "../flags/selection.js";
import { PAGING_FLAGS, printBulk, printPages } from "../views/listing.js";
import { runDetails, runListing, runMade } from "../views/run.js";
import { announce, awaitOutcome, TIMEOUT, WAIT_FLAGS } from "./run-outcome.js";
import { relativeCommands } from "./run-relatives.js";

const FILTERS = section("Filters", {
  state: list<RunState>("<states>", RUN_STATES.join(", ")),
  task: textFlag("<name>", "runs of this task"),
  schedule: textFlag("<name>", "runs of this schedule"),
  queue: textFlag("<name>", "runs in this queue"),
  since: textFlag("<time|duration>", 'finished, or else created, since then: "1h", "2027-03-01"'),
  until: textFlag("<time|duration>", "finished, or else created, before then"),
  origin: choice(ORIGINS, "how they came"),
  finished: boolean("runs that have finished, or not"),
  retried: boolean("runs of which a retry has been made, or not"),
  retryOf: textFlag("<id>", "the retries of this run"),
  enqueuedBy: textFlag("<id>", "the runs that this run's handler enqueued"),
  parentOf: textFlag("<id>", "the runs that this run waits or waited for"),
  key: textFlag("<text>", "the newest run that was enqueued with this key"),
  externalId: textFlag("<id>", "the run with this id in Celery or BullMQ"),
  ids: list("<ids>", "these runs"),
});

const BULK_FLAGS = { ...SELECTION_FLAGS, ...FILTERS };

async function mustGetRun({ runs }: Client, id: string): Promise<Run> {
  const found = await runs.get(id);
  if (found) return found;
  throw unknownRun(id);
}

interface Action {
  verbs: readonly [string, keyof typeof ONLY_FOR];
  one(beat: Client, id: string): Promise<number | undefined>;
  many(beat: Client, match: RunMatch, options: BulkOptions): Promise<BulkResult<Run>>;
}

/** Acts on the run with that id, or on all that match. */
async function act(
  session: CommandContext,
  id: string | undefined,
  { all, dryRun = false, ...filter }: FlagValues<typeof BULK_FLAGS>,
  { verbs, one, many }: Action,
): Promise<number | undefined> {
  checkSelection("id", id, filter, all);
  const beat = await session.beat();
  if (id !== undefined && !dryRun) return one(beat, id);
  const match = id === undefined ? filter : { ids: [(await mustGetRun(beat, id)).id] };
  const result = await many(beat, match, { dryRun });
  printBulk(session.out, runListing(session.now()), verbs, result);
  if (result.count === 0 && !session.out.json) session.out.note(ONLY_FOR[verbs[1]]);
}

const listRuns = command({
  usage: "list",
  summary: "list runs, newest first",
  flags: { ...PAGING_FLAGS, ...FILTERS },
  examples: ["run list --state failed --since 1h", "run list --schedule weekly --all --json"],
  async run(session, flags) {
    const { runs } = await session.beat();
    await printPages(session.out, runListing(session.now()), flags, runs.list);
  },
});

const show = command({
  usage: "show <id>",
  summary: "show a run with its input, its outcome and each attempt's log and stack",
  flags: { before: numberFlag("show the attempts before the one with this number") },
  examples: ["run show 42"],
  async run(session, { before }, [id]) {
    const beat = await session.beat();
    const found = await mustGetRun(beat, id);
    const attempts = await beat.runs.attempts(id, { before, limit: LIMITS.pageSize });
    const relations = await beat.runs.relations(id);
    const cause =
      found.parentsLeft && !found.finishedAt ? (await beat.runs.why(id)).cause : undefined;
    session.out.show(Object.assign(found, { attempts, relations }), () =>
      runDetails(found, attempts, session.now(), { relations, cause }),
    );
    const first = attempts[0]?.attempt ?? 1;
    if (first > 1) session.out.note(`There are earlier attempts: add --before ${first}`);
  },
});

const wait = command({
  usage: "wait <id>",
  summary: "wait for a run to finish; exit 1 if it did not succeed",
  flags: { timeout: TIMEOUT },
  examples: ["run wait 42 --timeout 5m"],
  run: async (session, { timeout }, [id]) =>
    awaitOutcome(session, await session.beat(), id, timeout),
});

const retry = command({
  usage: "retry [id]",
  summary: "make a new run from a finished one, or from each that matches",
  flags: { ...ARGUMENT_FLAGS, ...WAIT_FLAGS, ...BULK_FLAGS },
  examples: [
    "run retry 42",
    `run retry 42 --input '{"account": "a2"}' --wait`,
    "run retry --state failed --task reports.send --since 1h --dry-run",
  ],
  run(session, { input, args, wait, timeout, ...flags }, [id]) {
    if (id === undefined && (wait || timeout !== undefined)) {
      throw invalid("wait", "is for one run; give its id, or do not wait");
    }
    return act(session, id, flags, {
      verbs: ["retry", "Retried"],
      async one(beat, original) {
        const made = await beat.runs.retry(original, { input, args });
        return announce(session, beat, `Retried run ${original} as`, made, { wait, timeout });
      },
      many: ({ runs }, match, options) => runs.retryMany(match, { ...options, input, args }),
    });
  },
});

const cancel = command({
  usage: "cancel [id]",
  summary: "cancel an unfinished run, or all that match",
  flags: BULK_FLAGS,
  examples: ["run cancel 42", "run cancel --task feeds.poll --state pending --dry-run"],
  run: (session, flags, [id]) =>
    act(session, id, flags, {
      verbs: ["cancel", "Cancelled"],
      async one({ runs }, id) {
        const ended = await runs.cancel(id);
        session.out.show(ended, () => [cancelReport(ended).text]);
        return 0;
      },
      many: ({ runs }, match, options) => runs.cancelMany(match, options),
    }),
});

const reschedule = command({
  usage: "reschedule <id>",
  summary: "move a waiting run to another time",
  flags: ETA_FLAGS,
  examples: ["run reschedule 42 --delay 2h", 'run reschedule 42 --at "2027-03-01 09:00"'],
  async run(session, eta, [id]) {
    const moved = await (await session.beat()).runs.reschedule(id, eta);
    session.out.show(moved, () => runMade("Rescheduled", moved, session.now()));
  },
});

const remove = command({
  usage: "remove [id]",
  summary: "delete a finished run from the history, or all that match",
  flags: BULK_FLAGS,
  examples: ["run remove --task feeds.poll --state succeeded --until 1d --dry-run"],
  run: (session, flags, [id]) =>
    act(session, id, flags, {
      verbs: ["remove", "Removed"],
      async one(beat, id) {
        const found = await mustGetRun(beat, id);
        if ((await beat.runs.removeMany({ ids: [id] })).count === 0) {
          const problem = found.finishedAt
            ? `is a parent of an unfinished run; see: tidebeat run children ${id}`
            : `is still ${found.state}; cancel it first`;
          throw new TidebeatError("conflict", `run ${id} ${problem}`);
        }
        session.out.show(found, () => [`Removed run ${id} of ${found.task}.`]);
        return 0;
      },
      many: ({ runs }, match, options) => runs.removeMany(match, options),
    }),
});

const prune = command({
  usage: "prune",
  summary: "delete the runs that have outlived their retention, without waiting for the cleanup",
  examples: ["run prune"],
  async run(session) {
    const count = await (await session.beat()).runs.prune();
    session.out.show({ count }, () => [`Pruned ${counted(count, "run")}.`]);
  },
});

export const runCommands = group("run", "inspect, retry and cancel runs", [
  listRuns,
  show,
  ...relativeCommands,
  wait,
  retry,
  cancel,
  reschedule,
  remove,
  prune,
]);
