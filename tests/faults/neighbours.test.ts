// Faults follow each other so closely that they excuse most lateness. Here there are none.
import { describe, expect, test } from "vitest";
import { clusterKinds, judge, startCampaign, strike } from "./campaign.js";
import { NEIGHBOURS } from "./neighbours.js";
import { bystanderOccurrences, MOST_LATE_MS } from "./punctuality.js";

describe.each(clusterKinds)("$name", { timeout: 240_000 }, ({ kind }) => {
  test("a bystander's schedule is punctual beside all neighbours at once", async () => {
    const campaign = await startCampaign(kind);
    const duration = 2 * MOST_LATE_MS;
    const struck = Object.keys(NEIGHBOURS[kind]).map((name) =>
      strike(campaign, name, { duration }),
    );
    expect(await Promise.all(struck)).not.toContain(false);
    const { breaches, evidence } = await judge(campaign);
    expect(breaches).toEqual([]);
    expect(bystanderOccurrences(evidence).length).toBeGreaterThan(0);
  });
});
