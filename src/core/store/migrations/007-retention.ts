import type { Migration } from "./migration.js";

export const retention: Migration = {
  version: 7,
  name: "retention, and one-offs that have fired",
  oldestFormat: 1,
  script: () => `
ALTER TABLE tidebeat_schedules ADD COLUMN spent_at text;
CREATE INDEX tidebeat_schedules_ended ON tidebeat_schedules ((coalesce(last_run_at, updated_at)), id)
  WHERE status = 'ended' AND at IS NOT NULL AND managed_by IS NULL;
CREATE INDEX tidebeat_changes_time ON tidebeat_changes (at);
CREATE INDEX tidebeat_changes_removal_time ON tidebeat_changes (at) WHERE action = 'removed';`,
};
