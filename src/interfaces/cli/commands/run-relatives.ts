// The commands that show what a run waits for, and what waits for it.
import { RUN_STATES, type RunState } from "../../../core/model/run.js";
import { command } from "../command.js";
import { list } from "../flags/flag.js";
import { PAGING_FLAGS, printPages } from "../views/listing.js";
import { runListing } from "../views/run.js";
import { indent } from "../views/table.js";

const listing = (kind: "parents" | "children", summary: string) =>
  command({
    usage: `${kind} <id>`,
    summary,
    flags: { ...PAGING_FLAGS, state: list<RunState>("<states>", RUN_STATES.join(", ")) },
    examples: [`run ${kind} 42 --state failed`],
    async run(session, flags, [id]) {
      const { runs } = await session.beat();
      await printPages(session.out, runListing(session.now()), flags, (filter) =>
        runs[kind](id, filter),
      );
    },
  });

const why = command({
  usage: "why <id>",
  summary: "say what a run is waiting for",
  examples: ["run why 42"],
  async run(session, _flags, [id]) {
    const found = await (await session.beat()).runs.why(id);
    session.out.show(found, () => [`Run ${id}: ${found.cause}.`, ...indent(found.mends)]);
  },
});

export const relativeCommands = [
  why,
  listing("parents", "list the runs that a run waits or waited for, oldest first"),
  listing("children", "list the runs that wait or waited for a run, oldest first"),
];
