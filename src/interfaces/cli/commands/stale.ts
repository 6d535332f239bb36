import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../../core/model/limits.js";
import { command } from "../command.js";
import { FAILED } from "../failure.js";
import { flagName, numberFlag, parsed, readNumber, textFlag, toggle } from "../flags/flag.js";

const amountOf = (unit: string) =>
  parsed("<n>", `due at least this many ${unit} ago`, (typed, field) => {
    if (readNumber(typed, field) < 0) throw invalid(field, `${quote(typed)} is negative`);
    return `${typed.trim().replace(/^[+-]|\.$/g, "")} ${unit}`;
  });

export const stale = command({
  usage: "stale",
  summary: "list runs that were due long ago and have not finished; exit 1 if there are any",
  flags: {
    olderThan: textFlag("<duration>", "due at least this long ago (default: 1h)"),
    days: amountOf("days"),
    hours: amountOf("hours"),
    minutes: amountOf("minutes"),
    seconds: amountOf("seconds"),
    scheduled: toggle("only those whose time came and that were not, or not certainly, handed on"),
    task: textFlag("<name>", "runs of this task"),
    queue: textFlag("<name>", "runs in this queue"),
    limit: numberFlag("how many to print, oldest first (default: 1,000)"),
  },
  examples: ["stale --hours 1", "stale --scheduled --older-than 10m"],
  async run(session, { days, hours, minutes, seconds, olderThan, ...filter }) {
    const { out } = session;
    const amounts = Object.entries({ days, hours, minutes, seconds }).filter(([, sum]) => sum);
    if (olderThan !== undefined && amounts[0]) {
      throw invalid("olderThan", `cannot go with ${flagName(amounts[0][0])}; give one of them`);
    }
    const age = olderThan ?? (amounts.map(([, amount]) => amount).join(" ") || undefined);
    const runs = await (await session.beat()).runs.stale({
      ...filter,
      olderThan: age,
      inputs: out.json,
    });
    out.show(runs, () =>
      runs.map(
        ({ dueAt, scheduledFor, id, task, cause }) =>
          `${(dueAt ?? scheduledFor).toISOString()} - ${id}: ${task} (${cause})`,
      ),
    );
    if (runs.length === 0 && !out.json) out.note("No stale runs.");
    if (runs.length === (filter.limit ?? LIMITS.pageSize)) {
      out.note("These are the oldest, and there may be more.");
    }
    return runs.length > 0 ? FAILED : 0;
  },
});
