import { invalid } from "../../../core/errors/tidebeat-error.js";
import { parseInstant } from "../../../core/timing/instant.js";
import { occurrencesAfter, type TimingInput, timingOf } from "../../../core/timing/occurrences.js";
import { warningsOf } from "../../../core/timing/warnings.js";
import { command } from "../command.js";
import type { CommandContext } from "../command-context.js";
import { numberFlag, textFlag } from "../flags/flag.js";
import { TIMING_FLAGS } from "../flags/timing.js";
import { occurrenceTable } from "../views/occurrences.js";
import { timeIn, warningLines } from "../views/words.js";

export const next = command({
  usage: "next",
  summary: "show when a timing fires, without saving it; the zone is UTC unless given",
  flags: {
    after: textFlag("<time>", "count from here, and not from now"),
    count: numberFlag("how many occurrences to show (default: 5)"),
    ...TIMING_FLAGS,
  },
  examples: [
    'next --cron "30 7 * * mon" --timezone Europe/Paris',
    'next --cron "30 2 * * *" --timezone America/New_York --after 2027-03-12 --count 4',
    "next --solar sunset --latitude 59.9 --longitude 10.7 --shift -30m",
  ],
  async run(session, { after, count = 5, ...flags }) {
    const timing: TimingInput = { ...flags };
    if (flags.calendar !== undefined)
      timing.calendar = await storedCalendar(session, flags.calendar);
    if (timing.timezone === "tenant") timing.timezone = await zoneOfTenant(session);
    const now = session.now();
    const { rule, zone } = timingOf(timing);
    const from = after === undefined ? now : parseInstant(after, zone, "after");
    const dates = occurrencesAfter(timing, from, count);
    session.out.show(dates, () => [
      rule.summary,
      ...occurrenceTable(dates, zone, now),
      ...(dates.length < count
        ? [`It has no occurrence after ${timeIn(dates.at(-1) ?? new Date(from), zone)}.`]
        : []),
    ]);
    session.out.note(...warningLines(warningsOf(timing, rule)));
  },
});

async function zoneOfTenant(session: CommandContext): Promise<string> {
  const { tenant } = session.globals;
  if (tenant === undefined) throw invalid("timezone", '"tenant" needs one; name it with --tenant');
  const found = await (await session.beat()).tenants.get(tenant);
  return found?.timezone ?? (await session.open()).defaultZone();
}

async function storedCalendar(session: CommandContext, name: string) {
  const { calendarNamed } = await import("../../app/calendar-operations.js");
  return calendarNamed(await session.beat(), name);
}
