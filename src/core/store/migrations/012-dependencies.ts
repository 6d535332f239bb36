import { type Migration, WORDS } from "./migration.js";

const DOCUMENTED = `id, tenant, task, input, args, state, reason, attempt, result, error, origin,
  schedule_id, schedule, scheduled_for, due_at, expires_at, skipped_until, skipped_count, retry_of,
  key, queue, priority, exchange, routing_key, headers, node, target, external_id,
  created_at, sent_at, started_at, finished_at, enqueued_by, if_failed, parents_left`;

const runColumns = (table: string) => `
ALTER TABLE ${table} ADD COLUMN enqueued_by bigint;
ALTER TABLE ${table} ADD COLUMN if_failed text;
ALTER TABLE ${table} ADD COLUMN parents_left integer;
ALTER TABLE ${table} ADD COLUMN awaited boolean;
CREATE INDEX ${table}_enqueuer ON ${table} (enqueued_by, id) WHERE enqueued_by IS NOT NULL;`;

export const dependencies: Migration = {
  version: 12,
  name: "runs that wait for runs",
  // An older node would take a dependant for a queued occurrence, and start it early.
  oldestFormat: 12,
  script(kind) {
    const { serial, instant } = WORDS[kind];
    // Replacing the view keeps its grants, and the views that people have built on it.
    const view = kind === "postgres" ? "CREATE OR REPLACE" : "DROP VIEW tidebeat_runs;\nCREATE";
    return `${runColumns("tidebeat_active_runs")}${runColumns("tidebeat_finished_runs")}

CREATE TABLE tidebeat_links (
  id ${serial},
  child_id bigint NOT NULL,
  parent_id bigint NOT NULL,
  run_id bigint NOT NULL,
  outcome text,
  check_at ${instant}
);
CREATE INDEX tidebeat_links_parent ON tidebeat_links (parent_id, child_id);
CREATE INDEX tidebeat_links_child ON tidebeat_links (child_id, run_id);
CREATE INDEX tidebeat_links_failed ON tidebeat_links (child_id, id) WHERE outcome <> 'succeeded';
CREATE INDEX tidebeat_links_check ON tidebeat_links (check_at) WHERE check_at IS NOT NULL;

${view} VIEW tidebeat_runs AS
  SELECT ${DOCUMENTED} FROM tidebeat_active_runs
  UNION ALL
  SELECT ${DOCUMENTED} FROM tidebeat_finished_runs;

CREATE VIEW tidebeat_run_parents AS
  SELECT child_id AS run_id, run_id AS parent_id FROM tidebeat_links;`;
  },
};
