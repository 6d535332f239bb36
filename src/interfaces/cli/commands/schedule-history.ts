import { command } from "../command.js";
import { readNumber, toggle } from "../flags/flag.js";
import { PAGING_FLAGS, printPages } from "../views/listing.js";
import { changeListing } from "../views/schedule.js";
import { scheduleRestored } from "../views/schedule-change.js";
import { when } from "../views/words.js";

export const changes = command({
  usage: "changes <name>",
  summary: "show who changed which field, when, and from where",
  flags: PAGING_FLAGS,
  examples: ["schedule changes weekly"],
  async run(session, flags, [name]) {
    const { schedules } = await session.beat();
    const list = (filter: object) => schedules.changes(name, filter);
    await printPages(session.out, changeListing(session.now()), flags, list);
  },
});

export const revert = command({
  usage: "revert <name> <version>",
  summary: "give a schedule the fields that it had at an earlier version",
  flags: { keepPause: toggle("leave it paused, or not, as it is now") },
  examples: ["schedule revert weekly 3"],
  async run(session, { keepPause }, [name, version]) {
    const { schedules } = await session.beat();
    const before = await schedules.get(name);
    const saved = await schedules.revert(name, readNumber(version, "version"), { keepPause });
    session.out.show(saved, () => scheduleRestored("Reverted", before, saved, session.now()));
  },
});

export const lastChangeCommand = command({
  usage: "last-change",
  summary: "show when any schedule was last added, edited or removed",
  examples: ["schedule last-change"],
  async run(session) {
    const at = await (await session.beat()).schedules.lastChange();
    session.out.show(at, () => [when(at, session.now()) || "No schedule has been changed."]);
  },
});
