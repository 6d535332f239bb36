import { type Migration, WORDS } from "./migration.js";

export const schedules: Migration = {
  version: 1,
  name: "settings, tenants and schedules",
  oldestFormat: 1,
  script(kind) {
    const { serial, name, instant, json, labels, now } = WORDS[kind];
    const randomId = kind === "postgres" ? "gen_random_uuid()::text" : "lower(hex(randomblob(16)))";
    return `
CREATE TABLE tidebeat_settings (
  id ${serial},
  kind text NOT NULL,
  name text NOT NULL,
  value text NOT NULL,
  UNIQUE (kind, name)
);

CREATE TABLE tidebeat_marks (
  name ${name} PRIMARY KEY,
  value text NOT NULL
);
INSERT INTO tidebeat_marks (name, value) VALUES ('settings', ''), ('database', ${randomId});

CREATE TABLE tidebeat_tenants (
  id ${name} PRIMARY KEY,
  name text NOT NULL,
  timezone text,
  hosts ${json} NOT NULL DEFAULT '[]',
  data ${json} NOT NULL DEFAULT '{}',
  quotas ${json} NOT NULL DEFAULT '{}',
  paused boolean NOT NULL DEFAULT false,
  paused_at ${instant},
  paused_by text,
  resumed_at ${instant},
  created_at ${instant} NOT NULL DEFAULT ${now},
  updated_at ${instant} NOT NULL DEFAULT ${now}
);
INSERT INTO tidebeat_tenants (id, name) VALUES ('public', 'public');

CREATE TABLE tidebeat_hosts (
  host text PRIMARY KEY,
  tenant ${name} NOT NULL
);
CREATE INDEX tidebeat_hosts_tenant ON tidebeat_hosts (tenant);

CREATE TABLE tidebeat_schedules (
  id ${serial},
  tenant ${name} NOT NULL DEFAULT 'public',
  name ${name} NOT NULL,
  task ${name} NOT NULL,
  input ${json} NOT NULL DEFAULT '{}',
  args ${json} NOT NULL DEFAULT '[]',
  every text,
  aligned boolean NOT NULL DEFAULT false,
  cron text,
  days text,
  solar text,
  latitude double precision,
  longitude double precision,
  shift text,
  at text,
  rrule text,
  timezone text,
  enabled boolean NOT NULL DEFAULT true,
  start_at ${instant},
  end_at ${instant},
  max_runs integer,
  catch_up text,
  catch_up_within text,
  overlap text,
  "except" text,
  paused_until ${instant},
  pause_after_failures integer,
  alert_after text,
  editable boolean NOT NULL DEFAULT false,
  jitter text,
  expires_in text,
  queue text,
  priority integer,
  exchange text,
  routing_key text,
  headers ${json},
  tenants text,
  description text,
  labels ${labels},
  status text NOT NULL DEFAULT 'active',
  problem text,
  next_run_at ${instant},
  last_run_at ${instant},
  run_count bigint NOT NULL DEFAULT 0,
  version integer NOT NULL DEFAULT 1,
  created_at ${instant} NOT NULL DEFAULT ${now},
  updated_at ${instant} NOT NULL DEFAULT ${now},
  managed_by text,
  declared text,
  source_id bigint,
  overrides text,
  held text,
  memo text,
  timing text,
  policy text,
  frequent boolean NOT NULL DEFAULT false,
  anchor_at ${instant},
  last_occurrence ${instant},
  missed boolean NOT NULL DEFAULT false,
  review_at ${instant},
  plan_from ${instant},
  revision integer NOT NULL DEFAULT 0,
  UNIQUE (tenant, name)
);
CREATE INDEX tidebeat_schedules_due ON tidebeat_schedules (frequent, next_run_at)
  WHERE next_run_at IS NOT NULL AND review_at IS NULL AND held IS NULL;
CREATE INDEX tidebeat_schedules_review ON tidebeat_schedules (review_at) WHERE review_at IS NOT NULL;
CREATE INDEX tidebeat_schedules_task ON tidebeat_schedules (task, tenant, name);
CREATE INDEX tidebeat_schedules_status ON tidebeat_schedules (status, tenant, name)
  WHERE status <> 'active';
CREATE INDEX tidebeat_schedules_owner ON tidebeat_schedules (managed_by, tenant, name)
  WHERE managed_by IS NOT NULL AND source_id IS NULL;
CREATE INDEX tidebeat_schedules_copies ON tidebeat_schedules (source_id, tenant)
  WHERE source_id IS NOT NULL;

CREATE TABLE tidebeat_changes (
  id ${serial},
  schedule_id bigint NOT NULL,
  tenant ${name} NOT NULL,
  name ${name} NOT NULL,
  version integer NOT NULL,
  action text NOT NULL,
  at ${instant} NOT NULL,
  actor text,
  door text NOT NULL,
  note text,
  "before" text,
  "after" text
);
CREATE INDEX tidebeat_changes_schedule ON tidebeat_changes (schedule_id, id);
CREATE INDEX tidebeat_changes_tenant ON tidebeat_changes (tenant, id);
CREATE INDEX tidebeat_changes_removed ON tidebeat_changes (tenant, name) WHERE action = 'removed';

CREATE TABLE tidebeat_schedule_health (
  schedule_id bigint PRIMARY KEY,
  failures integer NOT NULL DEFAULT 0,
  last_success_at ${instant},
  alert_after double precision,
  alert_at ${instant}
);
CREATE INDEX tidebeat_schedule_health_alert ON tidebeat_schedule_health (alert_at)
  WHERE alert_at IS NOT NULL;`;
  },
};
