import { type Migration, WORDS } from "./migration.js";

const newestRun = (table: string) => `(SELECT r.scheduled_for FROM ${table} AS r
    WHERE r.schedule_id = tidebeat_schedules.id AND r.origin IN ('schedule', 'backfill')
      AND r.state <> 'skipped' ORDER BY r.scheduled_for DESC LIMIT 1)`;

export const calendars: Migration = {
  version: 6,
  name: "calendars",
  // An older node would pass over the new parts of a plan, and fire on holidays.
  oldestFormat: 6,
  script(kind) {
    const { name, instant } = WORDS[kind];
    const greatest = kind === "postgres" ? "greatest" : "max";
    const [active, finished] = ["tidebeat_active_runs", "tidebeat_finished_runs"].map(newestRun);
    return `
CREATE TABLE tidebeat_calendars (
  tenant ${name} NOT NULL,
  name ${name} NOT NULL,
  weekend text NOT NULL,
  holidays text NOT NULL,
  workdays text NOT NULL,
  region text,
  region_holidays text NOT NULL,
  region_until integer,
  days text NOT NULL,
  declared text,
  version integer NOT NULL,
  created_at ${instant} NOT NULL,
  updated_at ${instant} NOT NULL,
  actor text,
  door text NOT NULL,
  PRIMARY KEY (tenant, name)
);

ALTER TABLE tidebeat_tenants ADD COLUMN calendar ${name};

ALTER TABLE tidebeat_schedules ADD COLUMN calendar ${name};
ALTER TABLE tidebeat_schedules ADD COLUMN on_closed_day text;
ALTER TABLE tidebeat_schedules ADD COLUMN workday text;
ALTER TABLE tidebeat_schedules ADD COLUMN "between" text;
ALTER TABLE tidebeat_schedules ADD COLUMN dialect text;
ALTER TABLE tidebeat_schedules ADD COLUMN last_fired ${instant};
CREATE INDEX tidebeat_schedules_calendar ON tidebeat_schedules (calendar, tenant, name)
  WHERE calendar IS NOT NULL;

ALTER TABLE tidebeat_active_runs ADD COLUMN previous_fired ${instant};
ALTER TABLE tidebeat_finished_runs ADD COLUMN previous_fired ${instant};

UPDATE tidebeat_schedules SET last_fired = ${greatest}(
  coalesce(${active}, ${finished}),
  coalesce(${finished}, ${active}))
WHERE last_run_at IS NOT NULL;`;
  },
};
