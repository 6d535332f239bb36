// Unfinished runs have a small table of their own, and move to history in the statement that
// finishes them. So claiming does not slow as history grows, and history's indexes are written once.
import { type Migration, WORDS, type Words } from "./migration.js";

const DOCUMENTED = `id, tenant, task, input, args, state, reason, attempt, result, error, origin,
  schedule_id, schedule, scheduled_for, due_at, expires_at, skipped_until, skipped_count, retry_of,
  key, queue, priority, exchange, routing_key, headers, node, target, external_id,
  created_at, sent_at, started_at, finished_at`;

const runColumns = ({ name, instant, json }: Words) => `
  tenant ${name} NOT NULL,
  task ${name} NOT NULL,
  state ${name} NOT NULL,
  queue ${name} NOT NULL,
  priority integer NOT NULL,
  own_routing integer NOT NULL DEFAULT 0,
  attempt integer NOT NULL DEFAULT 0,
  failures integer NOT NULL DEFAULT 0,
  crashes integer NOT NULL DEFAULT 0,
  origin text NOT NULL,
  scheduled_for ${instant} NOT NULL,
  created_at ${instant} NOT NULL,
  due_at ${instant},
  started_at ${instant},
  finished_at ${instant},
  node ${name},
  schedule_id bigint,
  schedule ${name},
  timezone text,
  previous_occurrence ${instant},
  expires_in double precision,
  expires_at ${instant},
  key text,
  retry_of bigint,
  exchange text,
  routing_key text,
  target text,
  external_id text,
  sent_at ${instant},
  check_at ${instant},
  blocks_until ${instant},
  skipped_until ${instant},
  skipped_count integer,
  reason text,
  trace text,
  input ${json} NOT NULL,
  args ${json} NOT NULL,
  headers ${json},
  result ${json},
  error ${json},
  envelope text`;

// A claim adds a second entry for each run, which would otherwise split every page.
const ROOM_FOR_CLAIMS = "ALTER INDEX tidebeat_active_runs_pkey SET (fillfactor = 45);";

export const runs: Migration = {
  version: 3,
  name: "runs",
  oldestFormat: 1,
  script(kind) {
    const words = WORDS[kind];
    const { serial, name, instant, json } = words;
    const postgres = kind === "postgres";
    const separator = postgres ? "chr(31)" : "char(31)";
    return `
CREATE TABLE tidebeat_active_runs (
  id ${serial},${runColumns(words)},
  lane ${name} GENERATED ALWAYS AS (tenant || ${separator} || task || ${separator} || queue)
    ${postgres ? "STORED" : "VIRTUAL"}
)${postgres ? " WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000, vacuum_truncate = false)" : ""};
${postgres ? ROOM_FOR_CLAIMS : ""}
CREATE INDEX tidebeat_active_runs_claim ON tidebeat_active_runs (lane, (-priority), id)
  WHERE state = 'pending';
CREATE INDEX tidebeat_active_runs_due ON tidebeat_active_runs (due_at) WHERE state = 'scheduled';
CREATE INDEX tidebeat_active_runs_queued ON tidebeat_active_runs (schedule_id, id)
  WHERE due_at IS NULL;
CREATE INDEX tidebeat_active_runs_held ON tidebeat_active_runs (node) WHERE node IS NOT NULL;
CREATE INDEX tidebeat_active_runs_expiry ON tidebeat_active_runs (expires_at)
  WHERE expires_at IS NOT NULL AND attempt = 0;
CREATE INDEX tidebeat_active_runs_schedule ON tidebeat_active_runs (schedule_id, id)
  WHERE schedule_id IS NOT NULL;
CREATE INDEX tidebeat_active_runs_external ON tidebeat_active_runs (external_id)
  WHERE external_id IS NOT NULL;
CREATE INDEX tidebeat_active_runs_retry ON tidebeat_active_runs (retry_of) WHERE retry_of IS NOT NULL;
CREATE INDEX tidebeat_active_runs_check ON tidebeat_active_runs (target, check_at)
  WHERE check_at IS NOT NULL;

CREATE TABLE tidebeat_finished_runs (
  id ${postgres ? "bigint" : "INTEGER"} PRIMARY KEY,${runColumns(words)}
);
CREATE INDEX tidebeat_finished_runs_time ON tidebeat_finished_runs (finished_at);
CREATE INDEX tidebeat_finished_runs_task ON tidebeat_finished_runs (task, id);
CREATE INDEX tidebeat_finished_runs_schedule ON tidebeat_finished_runs (schedule_id, scheduled_for)
  WHERE schedule_id IS NOT NULL;
CREATE INDEX tidebeat_finished_runs_named ON tidebeat_finished_runs (schedule, id)
  WHERE schedule IS NOT NULL;
CREATE INDEX tidebeat_finished_runs_state ON tidebeat_finished_runs (state, id)
  WHERE state <> 'succeeded';
CREATE INDEX tidebeat_finished_runs_tenant ON tidebeat_finished_runs (tenant, id)
  WHERE tenant <> 'public';
CREATE INDEX tidebeat_finished_runs_queue ON tidebeat_finished_runs (queue, id)
  WHERE queue <> 'default';
CREATE INDEX tidebeat_finished_runs_retry ON tidebeat_finished_runs (retry_of)
  WHERE retry_of IS NOT NULL;
CREATE INDEX tidebeat_finished_runs_external ON tidebeat_finished_runs (external_id)
  WHERE external_id IS NOT NULL;

CREATE VIEW tidebeat_runs AS
  SELECT ${DOCUMENTED} FROM tidebeat_active_runs
  UNION ALL
  SELECT ${DOCUMENTED} FROM tidebeat_finished_runs;

CREATE TABLE tidebeat_attempts (
  run_id bigint NOT NULL,
  attempt integer NOT NULL,
  node text,
  started_at ${instant},
  finished_at ${instant},
  outcome text NOT NULL,
  error ${json},
  logs ${json},
  progress ${json},
  PRIMARY KEY (run_id, attempt)
);

CREATE TABLE tidebeat_run_keys (
  key ${name} NOT NULL,
  tenant ${name} NOT NULL,
  run_id bigint NOT NULL,
  PRIMARY KEY (key, tenant)
);
CREATE INDEX tidebeat_run_keys_run ON tidebeat_run_keys (run_id);
${postgres ? "" : "INSERT INTO sqlite_sequence (name, seq) VALUES ('tidebeat_active_runs', 0);"}`;
  },
};
