// The fault suite is worth something only if it notices when a safeguard is gone.
import { describe, expect, test } from "vitest";
import { until } from "../support/index.js";
import { clusterKinds, injectFaults, startCampaign, strike } from "./campaign.js";
import { findBreaches } from "./checker.js";
import { gatherEvidence } from "./evidence.js";

const NO_LOCKING = {
  postgres: [
    { file: "core/store/postgres/dialect.js", find: "FOR UPDATE SKIP LOCKED", replace: "" },
  ],
  // SQLite's lock is the transaction itself.
  sqlite: [
    {
      file: "core/store/sqlite/database.js",
      find: /"BEGIN IMMEDIATE"|"COMMIT"|"BEGIN"/g,
      replace: '"SELECT 1"',
    },
  ],
};
const NO_SKIPPING = [
  { file: "core/store/postgres/dialect.js", find: "FOR UPDATE SKIP LOCKED", replace: "FOR UPDATE" },
];
const NO_FENCING = [
  { file: "core/store/queries/finish.js", find: /AND t\.attempt = \$\{[^}]+\}/g, replace: "" },
];

async function firstBreach({ cluster, workload }, pattern, provoke = async () => {}) {
  const look = async () => {
    await provoke();
    const breaches = findBreaches(await gatherEvidence(cluster, workload));
    return breaches.find((breach) => pattern.test(breach));
  };
  return until(look, { timeout: 150_000, interval: 200, what: `a breach like ${pattern}` });
}

describe.each(clusterKinds)("$name", { timeout: 240_000 }, ({ kind }) => {
  test("without locking, the checker finds an occurrence with two runs", async () => {
    const campaign = await startCampaign(kind, { patches: NO_LOCKING[kind] });
    expect(await firstBreach(campaign, /^occurrence/)).toMatch(/has [2-9] runs$/);
  });

  test("without fencing, the checker finds a lapsed attempt's answer accepted", async () => {
    const campaign = await startCampaign(kind, { patches: NO_FENCING });
    const freeze = () => injectFaults(campaign, 1, ["node frozen until its run is rescued"]);
    expect(await firstBreach(campaign, /kept the answer/, freeze)).toMatch(/had begun$/);
  });

  // SQLite has no row locks to skip.
  if (kind === "sqlite") return;

  test("where firing waits for a locked row, the checker finds the bystander late", async () => {
    const campaign = await startCampaign(kind, { patches: NO_SKIPPING });
    const hold = () => strike(campaign, "an open transaction", { duration: 6_000 });
    expect(await firstBreach(campaign, /bystander/, hold)).toMatch(/(ms late|was skipped)$/);
  });
});
