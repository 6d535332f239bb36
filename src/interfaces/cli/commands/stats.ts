import { formatDuration } from "../../../core/timing/duration.js";
import type { QueueDepth, RecentRun, Timeline } from "../../app/statistics-operations.js";
import { command, group } from "../command.js";
import { numberFlag, textFlag } from "../flags/flag.js";
import { printList } from "../views/listing.js";
import { details, type TableColumns, table } from "../views/table.js";
import { relative, stateOf, timeIn, when } from "../views/words.js";
import { mustGetSchedule } from "./lookups.js";

const ESTIMATED = "These figures are estimated from a sample.";

const runs = command({
  usage: "runs",
  summary: "count the finished runs by outcome, and show how late they started",
  flags: { period: textFlag("<duration>", "the latest period of this length (default: 24h)") },
  examples: ["stats runs --period 1h"],
  async run(session, filter) {
    const outcomes = await (await session.beat()).statistics.outcomes(filter);
    const { from, counts, lateness, estimated } = outcomes;
    session.out.show(outcomes, () => [
      ...details({
        since: when(from, session.now()),
        ...counts,
        "median lateness": lateness && formatDuration(lateness.median),
        "95% within": lateness && formatDuration(lateness.p95),
      }),
      ...(estimated ? [ESTIMATED] : []),
    ]);
  },
});

const queues = command({
  usage: "queues",
  summary: "show how many unfinished runs each queue holds",
  examples: ["stats queues"],
  async run(session) {
    const depths = await (await session.beat()).statistics.queues();
    const count = (kind: QueueDepth["capped"][number]) => (depth: QueueDepth) =>
      `${depth[kind]}${depth.capped.includes(kind) ? "+" : ""}`;
    const columns: TableColumns<QueueDepth> = {
      queue: ({ queue }) => queue,
      pending: count("pending"),
      running: count("running"),
      sent: count("sent"),
      scheduled: count("scheduled"),
      "waiting since": ({ waitingSince }) => relative(waitingSince, session.now()),
    };
    printList(session.out, { noun: "unfinished run", columns }, depths);
  },
});

const timeline = command({
  usage: "timeline",
  summary: "show where schedules pile up in the next 24 hours",
  examples: ["stats timeline"],
  async run(session) {
    const ahead = await (await session.beat()).statistics.timeline();
    const busy = ahead.slots.filter(({ schedules }) => schedules > 0);
    const most = Math.max(...busy.map(({ schedules }) => schedules));
    const columns: TableColumns<Timeline["slots"][number]> = {
      "quarter from": ({ from }) => timeIn(from),
      schedules: ({ schedules }) => schedules,
      "": ({ schedules }) => "█".repeat(Math.ceil((schedules / most) * 40)),
    };
    session.out.show(ahead, () => [
      ...table(columns, busy),
      ...(ahead.estimated ? [ESTIMATED] : []),
    ]);
  },
});

const schedule = command({
  usage: "schedule <name>",
  summary: "show the outcomes and durations of a schedule's last runs",
  flags: { limit: numberFlag("how many, up to 100 (default: 20)") },
  examples: ["stats schedule weekly"],
  async run(session, filter, [name]) {
    const beat = await session.beat();
    const { id, zone } = await mustGetSchedule(beat, name);
    const recent = await beat.statistics.recent({ ...filter, ids: [id] });
    const columns: TableColumns<RecentRun> = {
      run: ({ id }) => id,
      "scheduled for": ({ scheduledFor }) => when(scheduledFor, session.now(), zone),
      state: ({ state }) => stateOf(state),
      took: ({ duration }) => (duration === null ? "" : formatDuration(duration)),
    };
    printList(session.out, { noun: "finished run", columns }, recent[id] ?? []);
  },
});

export const stats = group("stats", "count runs, queues and what is to come", [
  runs,
  queues,
  timeline,
  schedule,
]);
