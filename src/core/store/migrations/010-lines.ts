// Limits for each value of an input. A run whose value is at its limit is set aside in that value's
// line, out of the index that claims walk. Older nodes would ignore such limits, and cannot use the
// new index, so they must stop.
import { type Migration, WORDS } from "./migration.js";

export const lines: Migration = {
  version: 10,
  name: "limits for each value",
  oldestFormat: 10,
  script(kind) {
    const { name, instant } = WORDS[kind];
    return `
ALTER TABLE tidebeat_active_runs ADD COLUMN line ${name};
ALTER TABLE tidebeat_active_runs ADD COLUMN aside_until ${instant};
DROP INDEX tidebeat_active_runs_claim;
CREATE INDEX tidebeat_active_runs_claim ON tidebeat_active_runs (lane, (-priority), id)
  WHERE state = 'pending' AND aside_until IS NULL;
CREATE INDEX tidebeat_active_runs_line ON tidebeat_active_runs (line, (-priority), id)
  WHERE state = 'pending' AND line IS NOT NULL;
CREATE INDEX tidebeat_active_runs_aside ON tidebeat_active_runs (aside_until)
  WHERE state = 'pending' AND aside_until IS NOT NULL;

CREATE TABLE tidebeat_rate_windows (
  name ${name} PRIMARY KEY,
  starts text NOT NULL,
  ends_at ${instant}
);
CREATE INDEX tidebeat_rate_windows_end ON tidebeat_rate_windows (ends_at);
INSERT INTO tidebeat_rate_windows (name, starts)
  SELECT substr(name, 6), value FROM tidebeat_marks WHERE name LIKE 'rate:%';
DELETE FROM tidebeat_marks WHERE name LIKE 'rate:%';`;
  },
};
