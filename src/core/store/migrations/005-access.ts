import { type Migration, WORDS } from "./migration.js";

export const access: Migration = {
  version: 5,
  name: "keys and sessions",
  oldestFormat: 1,
  script(kind) {
    const { serial, name, instant } = WORDS[kind];
    const random = kind === "postgres" ? "gen_random_uuid()::text" : "lower(hex(randomblob(16)))";
    // A tenant's keys go with it, so that a later tenant with the same id does not inherit them.
    return `
CREATE TABLE tidebeat_keys (
  id ${serial},
  digest ${name} NOT NULL UNIQUE,
  hint text NOT NULL,
  name text NOT NULL,
  role text NOT NULL,
  tenant ${name} REFERENCES tidebeat_tenants (id) ON DELETE CASCADE,
  created_at ${instant} NOT NULL,
  created_by text,
  last_used_at ${instant},
  revoked_at ${instant}
);
CREATE INDEX tidebeat_keys_tenant ON tidebeat_keys (tenant, id);

CREATE TABLE tidebeat_sessions (
  digest ${name} PRIMARY KEY,
  kind text NOT NULL,
  key_id bigint REFERENCES tidebeat_keys (id) ON DELETE CASCADE,
  expires_at ${instant} NOT NULL
);
CREATE INDEX tidebeat_sessions_key ON tidebeat_sessions (key_id);
CREATE INDEX tidebeat_sessions_expiry ON tidebeat_sessions (expires_at);

INSERT INTO tidebeat_marks (name, value) VALUES ('form secret', ${random});`;
  },
};
