import type { Migration } from "./migration.js";

/** So that fence.ts can tell which nodes to stop. Those of format 5 write no such column. */
export const nodeFormats: Migration = {
  version: 8,
  name: "the formats of nodes",
  oldestFormat: 1,
  script: () => `
ALTER TABLE tidebeat_nodes ADD COLUMN format integer NOT NULL DEFAULT 5;`,
};
