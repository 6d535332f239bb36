// What a heavy, blocked or slow neighbour costs other work: `npm run bench -- neighbours`.
// `--scale 0.1 --seconds 2` is a quick try. `--parts` and `--on` narrow a run.
import { parseArgs } from "node:util";
import blockedLanes from "./neighbours/blocked-lanes.mjs";
import fullSpeed from "./neighbours/full-speed.mjs";
import heavyWork from "./neighbours/heavy-work.mjs";
import limitedValues from "./neighbours/limited-values.mjs";
import queuedBacklog from "./neighbours/queued-backlog.mjs";
import slowTenant from "./neighbours/slow-tenant.mjs";

const PARTS = {
  "heavy-work": heavyWork,
  "blocked-lanes": blockedLanes,
  "slow-tenant": slowTenant,
  "queued-backlog": queuedBacklog,
  "limited-values": limitedValues,
  "full-speed": fullSpeed,
};

const { values } = parseArgs({
  options: {
    on: { type: "string", default: "postgres,sqlite" },
    parts: { type: "string", default: Object.keys(PARTS).join() },
    scale: { type: "string", default: "1" },
    seconds: { type: "string", default: "10" },
    rounds: { type: "string", default: "3" },
  },
});

const parts = values.parts.split(",");
const unknown = parts.find((part) => !Object.hasOwn(PARTS, part));
if (unknown) {
  console.error(`There is no part "${unknown}"; choose from ${Object.keys(PARTS).join(", ")}.`);
  process.exit(2);
}

const [scale, seconds, rounds] = [values.scale, values.seconds, values.rounds].map(Number);
const scaled = (full) => Math.ceil(full * scale);
for (const kind of values.on.split(",")) {
  for (const part of parts) await PARTS[part](kind, { scale, scaled, seconds, rounds });
}
