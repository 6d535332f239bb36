// The commands that change one schedule by name, or all that match a filter.

import { invalid, versionConflict } from "../../../core/errors/tidebeat-error.js";
import type { BulkOptions, BulkResult } from "../../../core/model/bulk.js";
import { isDeclaredByApp } from "../../../core/model/owner.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { ScheduleMatch, SchedulePatch } from "../../../core/model/schedule-input.js";
import { capitalize } from "../../../core/timing/words.js";
import { isFromPython } from "../../../integrations/celery/beat-names.js";
import type { Client } from "../../app/operations.js";
import { bulkScheduleCaveats, type ScheduleVerb } from "../../app/reports.js";
import { command } from "../command.js";
import type { CommandContext } from "../command-context.js";
import { type FlagValues, flagName, numberFlag, textFlag } from "../flags/flag.js";
import { SCHEDULE_FILTERS, SCHEDULE_FLAGS } from "../flags/schedule.js";
import { checkSelection, SELECTION_FLAGS } from "../flags/selection.js";
import { unset } from "../flags/unset.js";
import { printBulk } from "../views/listing.js";
import { scheduleListing } from "../views/schedule.js";
import { scheduleChanged } from "../views/schedule-change.js";
import { mustGetSchedule, noteUnknownTask } from "./lookups.js";

type Schedules = Client["schedules"];

interface Action {
  verbs: readonly [string, ScheduleVerb | "Removed"];
  /** The version that the named schedule must be at. */
  version?: number | undefined;
  one(schedules: Schedules, name: string): Promise<Schedule>;
  many(
    schedules: Schedules,
    match: ScheduleMatch,
    options: BulkOptions,
  ): Promise<BulkResult<Schedule>>;
}

const FLAGS = { ...SELECTION_FLAGS, ...SCHEDULE_FILTERS };

async function act(
  session: CommandContext,
  name: string | undefined,
  { all, dryRun = false, ...filter }: FlagValues<typeof FLAGS>,
  { verbs, version, one, many }: Action,
): Promise<void> {
  checkSelection("name", name, filter, all);
  const { out } = session;
  const beat = await session.beat();
  if (name === undefined || dryRun) {
    const named = name === undefined ? undefined : await mustGetSchedule(beat, name);
    if (named && version !== undefined && named.version !== version)
      throw versionConflict(named.name, named.version, version);
    const result = await many(beat.schedules, named ? { ids: [named.id] } : filter, { dryRun });
    printBulk(out, scheduleListing(session.now()), verbs, result);
    for (const caveat of bulkScheduleCaveats(verbs[1], result)) out.note(caveat);
    return;
  }
  const before = await beat.schedules.get(name);
  const saved = await one(beat.schedules, name);
  out.show(saved, () =>
    verbs[1] === "Removed"
      ? [`Removed "${saved.displayName}". Its runs stay in the history.`]
      : scheduleChanged(verbs[1], before, saved, session.now()),
  );
  const undone = verbs === REMOVE || (verbs === EDIT && !saved.editable);
  if (undone && isDeclaredByApp(saved)) {
    out.note(
      isFromPython(saved)
        ? "It is declared in the Python app, which wins at the next tidebeat import. Only a pause lasts."
        : "It is declared in code, which wins when a scheduler next starts. Only a pause lasts.",
    );
  }
}

const EDIT = ["edit", "Edited"] as const;
const REMOVE = ["remove", "Removed"] as const;

const whereOf = (key: string) => `where${capitalize(key)}`;

/** The plain flags of `edit` are the new values, so its filters are --where-task and so on. */
const WHERE_FLAGS = Object.fromEntries(
  Object.entries(SCHEDULE_FILTERS).map(([key, flag]) => [
    whereOf(key),
    { ...flag, ...(flag.alias && { alias: flag.alias.replace("--", "--where-") }) },
  ]),
) as object;

export const edit = command({
  usage: "edit [name]",
  summary: "change the given fields of a schedule, or of all that match",
  flags: {
    name: textFlag("<name>", "rename it"),
    moveTo: textFlag("<tenant>", "move it to another tenant"),
    unset: unset(Object.keys(SCHEDULE_FLAGS).filter((key) => key !== "task")),
    version: numberFlag("refuse if it is no longer at this version"),
    ...SELECTION_FLAGS,
    ...SCHEDULE_FLAGS,
    ...WHERE_FLAGS,
  },
  examples: [
    "schedule edit weekly --every 1h",
    "schedule edit weekly --unset end-at,max-runs",
    "schedule edit --where-task feeds.poll --where-every 10s --every 1m --dry-run",
  ],
  async run(session, { moveTo, unset = [], version, all, dryRun, ...rest }, [name]) {
    const fields: Record<string, unknown> = {};
    const where: Record<string, unknown> = {};
    for (const [key, value] of Object.entries(rest))
      (key in WHERE_FLAGS ? where : fields)[key] = value;
    checkSelection("name", name, where, all);
    const filter = Object.fromEntries(
      Object.keys(SCHEDULE_FILTERS)
        .filter((key) => whereOf(key) in where)
        .map((key) => [key, where[whereOf(key)]]),
    );
    for (const key of unset) {
      if (key in fields)
        throw invalid("unset", `cannot go with ${flagName(key)}; give one of them`);
      fields[key] = key === "input" ? {} : null;
    }
    const patch: SchedulePatch = moveTo === undefined ? fields : { ...fields, tenant: moveTo };
    if (Object.keys(patch).length === 0) {
      throw invalid("fields", "there is nothing to change; give a flag, such as --every 1h");
    }
    if (version !== undefined && name === undefined) {
      throw invalid("version", "is that of one schedule; name it, or leave the flag out");
    }
    if (dryRun && name !== undefined && ["name", "tenant", "tenants"].some((key) => key in patch)) {
      throw invalid("dryRun", "cannot show a rename or a change of tenants; leave it out");
    }
    await act(
      session,
      name,
      { ...filter, all, dryRun },
      {
        verbs: EDIT,
        version,
        one: (schedules, named) => schedules.update(named, patch, { version }),
        many: (schedules, match, options) => schedules.updateMany(match, patch, options),
      },
    );
    if (rest.task !== undefined) await noteUnknownTask(session, await session.beat(), rest.task);
  },
});

export const pause = command({
  usage: "pause [name]",
  summary: "stop a schedule from firing, or all that match",
  flags: { until: textFlag("<time>", "resume by itself then"), ...FLAGS },
  examples: [
    "schedule pause weekly",
    'schedule pause weekly --until "2027-01-04 06:00"',
    "schedule pause --label team=billing --dry-run",
  ],
  run: (session, { until, ...flags }, [name]) =>
    act(session, name, flags, {
      verbs: ["pause", "Paused"],
      one: (schedules, named) => schedules.pause(named, { until }),
      many: (schedules, match, options) => schedules.pauseMany(match, { ...options, until }),
    }),
});

export const resume = command({
  usage: "resume [name]",
  summary: "let a schedule fire again from now on, or all that match",
  flags: FLAGS,
  examples: ["schedule resume weekly", "schedule resume --task feeds.poll"],
  run: (session, flags, [name]) =>
    act(session, name, flags, {
      verbs: ["resume", "Resumed"],
      one: (schedules, named) => schedules.resume(named),
      many: (schedules, match, options) => schedules.resumeMany(match, options),
    }),
});

export const remove = command({
  usage: "remove [name]",
  summary: "delete a schedule, or all that match; their runs are kept",
  flags: FLAGS,
  examples: ["schedule remove weekly", 'schedule remove --name "trial-*" --status ended --dry-run'],
  run: (session, flags, [name]) =>
    act(session, name, flags, {
      verbs: REMOVE,
      one: (schedules, named) => schedules.remove(named),
      many: (schedules, match, options) => schedules.removeMany(match, options),
    }),
});
