import { type Migration, WORDS } from "./migration.js";

export const taskAlerts: Migration = {
  version: 9,
  name: "alerts for tasks, and groups of alerts",
  oldestFormat: 1,
  script: (kind) => `
ALTER TABLE tidebeat_incidents ADD COLUMN task text;
ALTER TABLE tidebeat_incidents ADD COLUMN count bigint NOT NULL DEFAULT 1;
ALTER TABLE tidebeat_incidents ADD COLUMN last_at ${WORDS[kind].instant};
ALTER TABLE tidebeat_incidents ADD COLUMN last_run bigint;
UPDATE tidebeat_incidents SET last_at = opened_at;
ALTER TABLE tidebeat_outbox ADD COLUMN likeness text;`,
};
