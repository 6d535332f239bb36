// An application server whose requests each enqueue one run, and wait until it has been stored.
import { load } from "../systems/index.mjs";
import { givenToChild, lastWord } from "./children.mjs";
import { realRun } from "./real-work.mjs";

const REQUESTS_AT_ONCE = 8;

const { name, place } = givenToChild();
const system = await (await load(name)).openForRealWork(place);
process.send("ready");

process.on("disconnect", () => process.exit(1));
process.on("message", async (message) => {
  if (message === "stop") return lastWord(await system.close().then(() => "stopped"));
  let next = message.from;
  const serveRequests = async () => {
    while (next < message.to) await system.enqueue(realRun(next++));
  };
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, serveRequests));
  process.send("enqueued");
});
