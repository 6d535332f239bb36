import { formatInZone, parseInstant } from "./instant.js";
import { listed } from "./instant-set.js";
import { type KindDefinition, zoneNote } from "./source.js";

export const ONE_OFF: KindDefinition<"at"> = {
  fields: ["at"],
  traits: { firesOnce: true, hasOwnStart: true },
  source(spec, zone) {
    const at = parseInstant(spec.at, zone, "at");
    const wall = () => formatInZone(at, zone).replace(/(:00)? \S+$/, "");
    return {
      instants: listed([at]),
      describe: () => `Once, at ${wall()}${zoneNote(zone) || " UTC"}`,
    };
  },
};
