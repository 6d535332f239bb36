// A node that reports on itself. Runs with a negative `n` are probes, whose lateness it keeps.
import { setTimeout as sleep } from "node:timers/promises";
import { open } from "../systems/tidebeat.mjs";
import { givenToChild, lastWord } from "./children.mjs";
import { monotonic, wall } from "./clock.mjs";

const { address, config, handlerMs } = givenToChild();
const began = monotonic();
const system = await open({ address }, config);
let [runs, lateness, watched] = [0, [], undefined];

await system.start(({ n }, occurrence) => {
  if (n >= 0) runs++;
  else lateness.push(wall() - occurrence());
  if (n === watched) process.send(monotonic());
  if (handlerMs > 0) return sleep(handlerMs);
});
process.send(monotonic() - began);

process.on("disconnect", () => process.exit(1));
process.on("message", async (message) => {
  if (message === "stop") return lastWord(await system.close().then(() => runs));
  if (message.watch !== undefined) watched = message.watch;
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cpu = (userCPUTime + systemCPUTime) / 1000;
  process.send({ runs, lateness, cpu, rss: process.memoryUsage.rss() / 1e6, peak: maxRSS / 977 });
  lateness = [];
});
