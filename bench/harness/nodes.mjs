import { child } from "./children.mjs";

/** A Tidebeat node in a process of its own. See node-process.mjs for what it can be asked. */
export async function startNode(place, config = {}, handlerMs = 0) {
  const node = child("harness/node-process.mjs", { address: place.address, config, handlerMs });
  const startUp = await node.next();
  return { ...node, startUp, stop: () => node.ask("stop") };
}
