import type { Migration } from "./migration.js";

/** So that `maxWaitingRuns` counts a tenant's runs without reading those of the others. */
export const waitingRuns: Migration = {
  version: 11,
  name: "waiting runs by tenant",
  oldestFormat: 1,
  script: () => `
CREATE INDEX tidebeat_active_runs_waiting ON tidebeat_active_runs (tenant)
  WHERE state = 'scheduled' AND tenant <> 'public';`,
};
