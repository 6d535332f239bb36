import { zones } from "../../app/zones.js";
import { command } from "../command.js";
import { printList } from "../views/listing.js";

type Zone = ReturnType<typeof zones>[number];

const columns = { zone: ({ name }: Zone) => name, "offset now": ({ offset }: Zone) => offset };

export const zonesCommand = command({
  usage: "zones [text]",
  summary: "list the time zones, with their offsets from GMT",
  examples: ["zones", 'zones "new york"', "zones +05:30"],
  async run({ out }, _flags, [text = ""]) {
    const sought = text.toLowerCase().replaceAll(" ", "_");
    const found = zones().filter(({ name, offset }) =>
      `${name} ${offset}`.toLowerCase().includes(sought),
    );
    printList(out, { noun: "such zone", columns }, found);
  },
});
