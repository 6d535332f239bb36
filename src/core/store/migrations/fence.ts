// Stops the nodes that a migration leaves behind, even those that connected before it. A migration
// gets this by its `oldestFormat` alone.
//
// Every operation and every claim begins by reading the settings' revision, and reads the settings
// again if it has moved. So the fence moves it, and nodes pay nothing for it until then:
//
// - A node of format 6 or later checks the format whenever it reads the settings, and stops.
// - A node of format 5 has no such check. It is left a setting that it cannot parse, so that all its
//   work fails before it begins. Its log shows the setting's text.
//
// A claim is a second statement after that reading, and takes nothing without a lease. So the fence
// also ends the leases of the older nodes, for good.
import type { Database } from "../sql/database.js";
import { WORDS } from "./migration.js";

/** No queue has this name. */
export const FENCE_NAME = "";

/** To come before the migrations: it waits for the transactions that have read the revision. */
export function holdNodes(kind: Database["kind"]): string {
  return kind === "postgres" ? "LOCK TABLE tidebeat_marks IN ACCESS EXCLUSIVE MODE;" : "";
}

/** To come after them. */
export function fenceNodes(kind: Database["kind"], oldestFormat: number): string {
  const { now } = WORDS[kind];
  const ended = `CASE WHEN lease_until < ${now} THEN lease_until ELSE ${now} END`;
  return `-- Nodes of a format before ${oldestFormat} stop.
UPDATE tidebeat_marks SET value = 'needs format ${oldestFormat}' WHERE name = 'settings';
INSERT INTO tidebeat_settings (kind, name, value) VALUES ('queue', '${FENCE_NAME}', 'upgrade Tidebeat')
  ON CONFLICT DO NOTHING;
UPDATE tidebeat_nodes SET stopped_at = ${ended}, lease_until = ${ended}
  WHERE format < ${oldestFormat} AND stopped_at IS NULL;`;
}
