import { invalid } from "../../../core/errors/tidebeat-error.js";
import { CALENDAR_KEYS, type Calendar } from "../../../core/model/calendar.js";
import { counted } from "../../../core/model/text.js";
import { readHolidayFile } from "../../../operations/files/holidays/read-holidays.js";
import { unknownCalendar } from "../../../operations/schedules/calendar-lookup.js";
import { command, group } from "../command.js";
import type { CommandContext } from "../command-context.js";
import { type FlagValues, parsed, textFlag } from "../flags/flag.js";
import { datesFlag } from "../flags/timing.js";
import { unset } from "../flags/unset.js";
import { calendarChangeListing, calendarDetails, calendarListing } from "../views/calendar.js";
import { PAGING_FLAGS, printPages } from "../views/listing.js";

const FLAGS = {
  weekend: parsed(
    "<days>",
    'the closed days of each week, or "none" (default: sat,sun)',
    (typed) => (typed.toLowerCase() === "none" ? [] : typed),
  ),
  holidays: datesFlag("closed dates: 2027-05-31,2027-12-24..2027-12-26"),
  from: textFlag("<file>", 'take the holidays from an .ics or CSV file; "-" is standard input'),
  column: textFlag("<heading>", "with --from: which of several columns of dates to read"),
  region: textFlag("<code>", 'also close on its public holidays: "US", "DE-BY"'),
  workdays: datesFlag("dates that are open all the same"),
};

/** The flags as fields. The holidays of a file come beside those of `--holidays`. */
async function fieldsOf<Given extends FlagValues<typeof FLAGS>>(
  session: CommandContext,
  { from, column, ...fields }: Given,
) {
  if (from === undefined) {
    if (column !== undefined) throw invalid("column", "goes only with --from; name the file too");
    return fields;
  }
  const file = await session.readFile(from, "from");
  const { holidays, notes } = await readHolidayFile(file, { column }, session.now());
  const span = `${holidays[0]?.slice(0, 10)} to ${holidays.at(-1)?.slice(-10)}`;
  session.out.note(
    `Read ${counted(holidays.length, "holiday")}, from ${span}.`,
    ...notes.map((note) => `Note: ${note}.`),
  );
  return { ...fields, holidays: [...holidays, ...(fields.holidays ?? [])] };
}

function say(session: CommandContext, done: string, calendar: Calendar): void {
  session.out.show(calendar, () => [`${done} calendar "${calendar.name}".`]);
}

const add = command({
  usage: "add <name>",
  summary: "add a calendar; with --tenant, one of that tenant's own",
  flags: FLAGS,
  examples: [
    "calendar add bank --holidays 2027-05-31,2027-12-24..2027-12-26",
    "calendar add munich --region DE-BY",
  ],
  async run(session, flags, [name]) {
    const { calendars } = await session.beat();
    say(session, "Added", await calendars.create({ ...(await fieldsOf(session, flags)), name }));
  },
});

const edit = command({
  usage: "edit <name>",
  summary: "change the given fields of a calendar, and plan its schedules again",
  flags: {
    ...FLAGS,
    addHolidays: datesFlag("close these dates too"),
    removeHolidays: datesFlag("take these dates out of its holidays"),
    unset: unset(CALENDAR_KEYS),
  },
  examples: ["calendar edit bank --add-holidays 2027-06-18", "calendar edit bank --unset region"],
  async run(session, { unset = [], ...flags }, [name]) {
    if (unset.length + Object.keys(flags).length === 0) {
      throw invalid("fields", "there is nothing to change; give a flag, such as --add-holidays");
    }
    const { calendars } = await session.beat();
    const defaults = Object.fromEntries(unset.map((key) => [key, null]));
    const patch = { ...defaults, ...(await fieldsOf(session, flags)) };
    const before = await calendars.get(name);
    const saved = await calendars.update(name, patch);
    say(session, saved.version === before?.version ? "Changed nothing in" : "Edited", saved);
  },
});

const list = command({
  usage: "list",
  summary: "list calendars",
  flags: PAGING_FLAGS,
  examples: ["calendar list"],
  async run(session, flags) {
    const { calendars } = await session.beat();
    await printPages(session.out, calendarListing(session.now()), flags, calendars.list);
  },
});

const show = command({
  usage: "show <name>",
  summary: "show a calendar with its holidays",
  examples: ["calendar show bank"],
  async run(session, _flags, [name]) {
    const found = await (await session.beat()).calendars.get(name);
    if (!found) throw unknownCalendar(name);
    session.out.show(found, () => calendarDetails(found, session.now()));
  },
});

const changes = command({
  usage: "changes <name>",
  summary: "show who changed which dates, when, and from where",
  flags: PAGING_FLAGS,
  examples: ["calendar changes bank"],
  async run(session, flags, [name]) {
    const { calendars } = await session.beat();
    const list = (filter: object) => calendars.changes(name, filter);
    await printPages(session.out, calendarChangeListing(session.now()), flags, list);
  },
});

const remove = command({
  usage: "remove <name>",
  summary: "delete a calendar that no schedule or tenant uses",
  examples: ["calendar remove munich"],
  run: async (session, _flags, [name]) =>
    say(session, "Removed", await (await session.beat()).calendars.remove(name)),
});

export const calendarCommands = group("calendar", "say which days are open for business", [
  add,
  list,
  show,
  edit,
  changes,
  remove,
]);
