// The peak memory of a node with Node's default flags, while it drains no-op runs.
import { until } from "../harness/clock.mjs";
import { startNode } from "../harness/nodes.mjs";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { enqueueNumbered } from "../harness/tally.mjs";
import { open } from "../systems/tidebeat.mjs";

const MOST_MB = 200;

export default function fullSpeed(kind, { scaled }) {
  return withPlace(kind, async (place) => {
    const system = await open(place);
    const runs = scaled(150_000);
    await enqueueNumbered(system, runs);
    await system.close();
    const node = await startNode(place);
    await until(system.drained, "the outcomes", { every: 200 });
    const { peak } = await node.ask({});
    await node.stop();
    console.log(
      `${kind}: a node that drains ${figure(runs)} runs peaks at ${figure(peak)} MB; ` +
        `target under ${MOST_MB}, ${peak < MOST_MB ? "met" : "MISSED"}`,
    );
  });
}
