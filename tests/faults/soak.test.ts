// One of each fault by default; `npm run soak` asks for more through these variables.
import { describe, expect, test } from "vitest";
import { clusterKinds, injectFaults, judge, startCampaign, troublesOf } from "./campaign.js";

const { SOAK_FAULTS, SOAK_SEED = "1" } = process.env;

describe.each(clusterKinds)("$name", ({ name, kind }) => {
  const count = Number(SOAK_FAULTS ?? Object.keys(troublesOf(kind)).length);
  const timeout = 240_000 + count * 10_000;

  test(`every guarantee holds through ${count} faults (seed ${SOAK_SEED})`, {
    timeout,
  }, async () => {
    const began = performance.now();
    const campaign = await startCampaign(kind, { seed: Number(SOAK_SEED) });
    await injectFaults(campaign, count);
    const { breaches, figures } = await judge(campaign);
    const seconds = Math.round((performance.now() - began) / 1000);
    if (SOAK_FAULTS) console.log(JSON.stringify({ name, seconds, ...figures }, null, 2));
    expect(breaches).toEqual([]);
    for (const done of [
      "occurrencesFired",
      "enqueues",
      "edits",
      "messagesSent",
      "dependants",
      "joinsAndReplacements",
    ]) {
      expect(figures[done], done).toBeGreaterThan(0);
    }
  });
});
