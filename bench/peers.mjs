// The same work on Tidebeat and its peers. They take turns, so that noise falls on all alike.
import { parseArgs } from "node:util";
import { child } from "./harness/children.mjs";
import { isFarBehind, report } from "./harness/report.mjs";
import { describeMachine, djangoCeleryBeatVersion } from "./harness/versions.mjs";

const WORKS =
  "realistic,burst,burst-one-zone,fire,drain,create,lateness,pickup,fan-in,chain,next,edit,celery";

const { values } = parseArgs({
  options: {
    works: { type: "string", default: WORKS },
    systems: { type: "string", default: "" },
    rounds: { type: "string", default: "3" },
  },
});
const wanted = new RegExp(values.systems, "i");
const absent = djangoCeleryBeatVersion() ? [] : ["django-celery-beat"];

console.log(await describeMachine());
if (absent.length > 0) console.log("Set BENCH_PYTHON to a Python with django-celery-beat.\n");

for (const work of values.works.split(",")) {
  const description = await import(`./works/${work}.mjs`);
  const names = description.systems.filter((name) => wanted.test(name) && !absent.includes(name));
  const rounds = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const name of names) {
      if (round > 0 && isFarBehind(description, name, rounds)) continue;
      rounds.get(name).push(await child("harness/measure.mjs", { work, name }).next());
    }
  }
  console.log(report(description, rounds));
}
