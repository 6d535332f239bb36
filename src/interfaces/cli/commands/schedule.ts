import { invalid } from "../../../core/errors/tidebeat-error.js";
import { command, group } from "../command.js";
import { numberFlag, toggle } from "../flags/flag.js";
import { SCHEDULE_FILTERS, SCHEDULE_FLAGS } from "../flags/schedule.js";
import { PAGING_FLAGS, printPages } from "../views/listing.js";
import { occurrenceTable } from "../views/occurrences.js";
import { scheduleDetails, scheduleListing, scheduleSaved } from "../views/schedule.js";
import { scheduleRestored } from "../views/schedule-change.js";
import { mustGetSchedule, noteUnknownTask } from "./lookups.js";
import { announce, WAIT_FLAGS } from "./run-outcome.js";
import { edit, pause, remove, resume } from "./schedule-edits.js";
import { changes, lastChangeCommand, revert } from "./schedule-history.js";
import { backfillSubcommand, why } from "./schedule-past.js";

const add = command({
  usage: "add <name>",
  summary: "create a schedule",
  flags: {
    ...SCHEDULE_FLAGS,
    replace: toggle("if the name is taken, make that schedule as given here"),
    ifAbsent: toggle("if the name is taken, leave that schedule as it is"),
  },
  examples: [
    "schedule add poll --task feeds.poll --every 30s",
    `schedule add weekly --task reports.send --cron "30 7 * * mon" --input '{"account": "a1"}'`,
    'schedule add digest --task mail.digest --cron "0 8 * * *" --tenants all --timezone tenant',
  ],
  async run(session, { replace, ifAbsent, task, ...fields }, [name]) {
    if (task === undefined) throw invalid("task", "is required; name it with --task");
    if (replace && ifAbsent) throw invalid("replace", "cannot go with --if-absent; give one");
    const beat = await session.beat();
    const { upsert, getOrCreate, create } = beat.schedules;
    const save = replace ? upsert : ifAbsent ? getOrCreate : create;
    const saved = await save({ ...fields, name, task });
    const done = save === create ? "Added" : "Schedule";
    session.out.show(saved, () => scheduleSaved(done, saved, session.now()));
    await noteUnknownTask(session, beat, saved.task, saved.warnings);
  },
});

const list = command({
  usage: "list",
  summary: "list schedules",
  flags: { ...PAGING_FLAGS, ...SCHEDULE_FILTERS },
  examples: ["schedule list", "schedule list --status invalid,paused --all --json"],
  async run(session, flags) {
    const { schedules } = await session.beat();
    await printPages(session.out, scheduleListing(session.now()), flags, schedules.list);
  },
});

const show = command({
  usage: "show <name>",
  summary: "show every field of a schedule",
  examples: ["schedule show weekly", 'schedule show "acme: weekly"'],
  async run(session, _flags, [name]) {
    const found = await mustGetSchedule(await session.beat(), name);
    session.out.show(found, () => scheduleDetails(found, session.now()));
  },
});

const upcoming = command({
  usage: "upcoming <name>",
  summary: "show a schedule's next occurrences",
  flags: { count: numberFlag("how many to show (default: 5)") },
  examples: ["schedule upcoming weekly --count 10"],
  async run(session, options, [name]) {
    const beat = await session.beat();
    const dates = await beat.schedules.upcoming(name, options);
    const { summary, status, zone } = await mustGetSchedule(beat, name);
    session.out.show(dates, () => [
      dates.length > 0 ? summary : `It has no next run, as its status is ${status}.`,
      ...occurrenceTable(dates, zone, session.now()),
    ]);
  },
});

const trigger = command({
  usage: "trigger <name>",
  summary: "run a schedule now, paused or not",
  flags: WAIT_FLAGS,
  examples: ["schedule trigger weekly --wait"],
  async run(session, flags, [name]) {
    const beat = await session.beat();
    return announce(session, beat, "Triggered", await beat.schedules.trigger(name), flags);
  },
});

const reset = command({
  usage: "reset <name>",
  summary: "forget the run count and the last run, so that --max-runs starts over",
  flags: {
    toSource: toggle("instead, drop what a tenant's copy has of its own"),
    keepPause: toggle("with --to-source, keep the copy's own pause"),
  },
  examples: ["schedule reset weekly", "schedule reset weekly --tenant acme --to-source"],
  async run(session, { toSource, keepPause }, [name]) {
    if (keepPause && !toSource)
      throw invalid(
        "--keep-pause",
        "is for --to-source, as no other reset lifts a pause; leave it out",
      );
    const { schedules } = await session.beat();
    const before = await schedules.get(name);
    const saved = await (toSource
      ? schedules.resetToSource(name, { keepPause })
      : schedules.reset(name));
    session.out.show(saved, () => scheduleRestored("Reset", before, saved, session.now()));
  },
});

export const scheduleCommands = group("schedule", "add, change and inspect schedules", [
  add,
  list,
  show,
  upcoming,
  edit,
  pause,
  resume,
  remove,
  trigger,
  reset,
  why,
  backfillSubcommand,
  changes,
  revert,
  lastChangeCommand,
]);
