import { type Migration, WORDS } from "./migration.js";

export const nodes: Migration = {
  version: 4,
  name: "nodes and alerts",
  oldestFormat: 1,
  script(kind) {
    const { serial, name, instant, json } = WORDS[kind];
    return `
CREATE TABLE tidebeat_nodes (
  id ${name} PRIMARY KEY,
  app text NOT NULL,
  profile ${json} NOT NULL,
  declarations text,
  clock_skew double precision NOT NULL,
  started_at ${instant} NOT NULL,
  seen_at ${instant} NOT NULL,
  steady_since ${instant} NOT NULL,
  lease_until ${instant} NOT NULL,
  stopped_at ${instant}
);

CREATE TABLE tidebeat_declarations (
  id ${serial},
  app text NOT NULL,
  digest text NOT NULL,
  UNIQUE (app, digest)
);

CREATE TABLE tidebeat_uptime (
  id text PRIMARY KEY,
  node text NOT NULL,
  labels text,
  started_at ${instant} NOT NULL,
  seen_at ${instant} NOT NULL,
  backlog_since ${instant}
);
CREATE INDEX tidebeat_uptime_seen ON tidebeat_uptime (seen_at);

CREATE TABLE tidebeat_incidents (
  subject ${name} NOT NULL,
  kind ${name} NOT NULL,
  tenant ${name},
  schedule text,
  message text NOT NULL,
  opened_at ${instant} NOT NULL,
  PRIMARY KEY (subject, kind)
);
CREATE INDEX tidebeat_incidents_time ON tidebeat_incidents (opened_at);
CREATE INDEX tidebeat_incidents_tenant ON tidebeat_incidents (tenant, opened_at);

CREATE TABLE tidebeat_outbox (
  id ${serial},
  kind text NOT NULL,
  payload text NOT NULL,
  tries integer NOT NULL DEFAULT 0,
  due_at ${instant} NOT NULL,
  created_at ${instant} NOT NULL
);
CREATE INDEX tidebeat_outbox_due ON tidebeat_outbox (kind, due_at);
CREATE INDEX tidebeat_outbox_order ON tidebeat_outbox (kind, id);`;
  },
};
