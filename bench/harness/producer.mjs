// Warms up, then enqueues about a hundred runs a second, each holding the moment before its call.
import { setTimeout as sleep } from "node:timers/promises";
import { load } from "../systems/index.mjs";
import { givenToChild, lastWord } from "./children.mjs";
import { monotonic } from "./clock.mjs";

const { name, place, warmUp, count } = givenToChild();
const system = await (await load(name)).open(place);
for (let sent = 0; sent < warmUp + count; sent++) {
  await Promise.all([system.enqueue({ at: monotonic() }), sleep(sent < warmUp ? 1 : 10)]);
}
await system.close();
lastWord("done");
