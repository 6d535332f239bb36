// Triggers that mark a schedule written by plain SQL for review, and record the change. They ignore
// our own writes, which all raise `revision`, and firing, which sets none of the watched columns.
//
// Migration 2 made them for the columns of the first release. Later migrations run without them,
// and they are then made again from here, for the fields that schedules have now.
import { fieldOf, SPEC_FIELDS, type SpecField } from "../../model/schedule-fields.js";
import { snakeCase } from "../../model/text.js";
import { TIMING_FIELDS } from "../../timing/kinds.js";
import type { Database } from "../sql/database.js";
import { WORDS } from "./migration.js";

const columnsWhere = (fits: (key: SpecField) => boolean) => SPEC_FIELDS.filter(fits).map(snakeCase);

const COLUMNS = SPEC_FIELDS.map(snakeCase);
const JSON_COLUMNS = columnsWhere((key) => ["json", "labels"].includes(fieldOf(key).column));
const REPLANNING = columnsWhere(
  (key) => fieldOf(key).replans === true || TIMING_FIELDS.some((timing) => timing === key),
);

const quoted = COLUMNS.map((column) => `"${column}"`).join(", ");

/** Earlier than any clock, so that the row is due for review at once. */
const AT_ONCE = "'1970-01-01T00:00:00.000Z'";

const RECORD = `INSERT INTO tidebeat_changes
    (schedule_id, tenant, name, version, action, at, actor, door, "before", "after")`;

const tidyUp = (ids: string) => `DELETE FROM tidebeat_schedule_health WHERE schedule_id IN (${ids});
    DELETE FROM tidebeat_incidents WHERE schedule IS NOT NULL
      AND subject IN (SELECT CAST(id AS text) FROM (${ids}) AS gone);
    DELETE FROM tidebeat_schedules WHERE source_id = OLD.id;`;

/** A row with no policy has yet to be counted toward its tenant's quota. */
const POLICY = "CASE WHEN NEW.tenant = OLD.tenant THEN OLD.policy END";

function postgres(): string {
  const { now } = WORDS.postgres;
  const cell = (row: string, column: string) =>
    `${row}."${column}"${JSON_COLUMNS.includes(column) ? "::text" : ""}`;
  const cells = (row: string, columns: string[]) => columns.map((column) => cell(row, column));
  const differ = (columns: string[]) =>
    `(${cells("OLD", columns).join(", ")}) IS DISTINCT FROM (${cells("NEW", columns).join(", ")})`;
  // json_build_object would take no more than 50 columns.
  const snapshot = (row: string) =>
    `(SELECT row_to_json(cells)::text FROM (SELECT ${COLUMNS.map((column) => `${cell(row, column)} AS "${column}"`).join(", ")}) AS cells)`;
  const pairs = COLUMNS.map(
    (column) => `('${column}', to_json(${cell("OLD", column)}), to_json(${cell("NEW", column)}))`,
  );
  // They run with their owner's rights, so that a writer needs a grant on the schedules alone. The
  // path is pinned, with temporary tables last, so that no other table can stand in for ours.
  const header = "RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT";
  return `
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE OR REPLACE FUNCTION tidebeat_mark_schedule() ${header} AS $$
BEGIN
  NEW.review_at := ${AT_ONCE};
  NEW.updated_at := ${now};
  IF TG_OP = 'INSERT' THEN
    NEW.plan_from := NEW.updated_at;
  ELSE
    NEW.version := OLD.version + 1;
    NEW.revision := OLD.revision;
    NEW.policy := ${POLICY};
    IF ${differ(REPLANNING)} OR (NEW.enabled AND NOT OLD.enabled)
      OR OLD.status <> 'active' THEN
      NEW.plan_from := NEW.updated_at;
    END IF;
  END IF;
  RETURN NEW;
END $$;

CREATE OR REPLACE FUNCTION tidebeat_record_change() ${header} AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    ${RECORD}
    VALUES (NEW.id, NEW.tenant, NEW.name, NEW.version, 'created', NEW.updated_at, session_user, 'sql', NULL, NULL);
  ELSIF TG_OP = 'UPDATE' THEN
    ${RECORD}
    SELECT NEW.id, NEW.tenant, NEW.name, NEW.version, 'updated', NEW.updated_at, session_user, 'sql',
      json_object_agg(field, earlier)::text, json_object_agg(field, later)::text
    FROM (VALUES ${pairs.join(", ")}) AS cells (field, earlier, later)
    WHERE earlier::text IS DISTINCT FROM later::text;
  ELSE
    ${RECORD}
    VALUES (OLD.id, OLD.tenant, OLD.name, OLD.version + 1, 'removed', ${now}, session_user, 'sql',
      ${snapshot("OLD")}, NULL);
    ${tidyUp("SELECT OLD.id AS id")}
  END IF;
  PERFORM pg_notify('tidebeat', 'schedules');
  RETURN NULL;
END $$;
${["BEFORE", "AFTER"]
  .map((when) => {
    const action = when === "BEFORE" ? "mark_schedule" : "record_change";
    return `
CREATE TRIGGER tidebeat_${when.toLowerCase()}_insert ${when} INSERT ON tidebeat_schedules FOR EACH ROW
  WHEN (NEW.revision = 0) EXECUTE FUNCTION tidebeat_${action}();
CREATE TRIGGER tidebeat_${when.toLowerCase()}_update ${when} UPDATE OF ${quoted} ON tidebeat_schedules FOR EACH ROW
  WHEN (NEW.revision <= OLD.revision AND ${differ(COLUMNS)})
  EXECUTE FUNCTION tidebeat_${action}();`;
  })
  .join("")}
CREATE TRIGGER tidebeat_after_delete AFTER DELETE ON tidebeat_schedules FOR EACH ROW
  WHEN (OLD.revision >= 0) EXECUTE FUNCTION tidebeat_record_change();

-- TRUNCATE fires no row's trigger, so the rows are deleted first. RESTART IDENTITY is undone, as
-- runs and changes still have the old ids.
CREATE OR REPLACE FUNCTION tidebeat_truncate_schedules() ${header} AS $$
DECLARE
  ids regclass := pg_get_serial_sequence(TG_RELID::regclass::text, 'id');
BEGIN
  IF TG_WHEN = 'BEFORE' THEN
    DELETE FROM tidebeat_schedules;
    PERFORM set_config('tidebeat.last_schedule_id', nextval(ids)::text, true);
  ELSE
    PERFORM setval(ids, current_setting('tidebeat.last_schedule_id')::bigint);
  END IF;
  RETURN NULL;
END $$;
CREATE TRIGGER tidebeat_before_truncate BEFORE TRUNCATE ON tidebeat_schedules
  EXECUTE FUNCTION tidebeat_truncate_schedules();
CREATE TRIGGER tidebeat_after_truncate AFTER TRUNCATE ON tidebeat_schedules
  EXECUTE FUNCTION tidebeat_truncate_schedules();`;
}

function sqlite(): string {
  const { now } = WORDS.sqlite;
  const differ = (columns: string[]) =>
    `(${columns.map((column) => `OLD."${column}" IS NOT NEW."${column}"`).join(" OR ")})`;
  // json_object refuses a blob, and plain SQL can put one in any column.
  const cell = (value: string) =>
    `CASE typeof(${value}) WHEN 'blob' THEN CAST(${value} AS TEXT) ELSE ${value} END`;
  // Joining with '' takes the mark off text that came from a JSON function, so it stays text.
  const snapshot = (row: string) =>
    `json_object(${COLUMNS.map((column) => {
      const value = `${row}."${column}"`;
      return `'${column}', ${JSON_COLUMNS.includes(column) ? `${value} || ''` : cell(value)}`;
    }).join(", ")})`;
  // A column that has changed gives the path of no column, and so stays in the snapshot.
  const unchanged = COLUMNS.map(
    (column) => `iif(OLD."${column}" IS NEW."${column}", '$.${column}', '$.none')`,
  );
  const changesIn = (row: string) => `json_remove(${snapshot(row)}, ${unchanged.join(", ")})`;
  // SQLite does not fire a trigger from within itself, so the delete trigger also handles the copies.
  return `
CREATE TRIGGER tidebeat_after_insert AFTER INSERT ON tidebeat_schedules WHEN NEW.revision = 0
BEGIN
  UPDATE tidebeat_schedules SET review_at = ${AT_ONCE}, plan_from = ${now} WHERE id = NEW.id;
  ${RECORD}
  VALUES (NEW.id, NEW.tenant, NEW.name, NEW.version, 'created', ${now}, NULL, 'sql', NULL, NULL);
END;

CREATE TRIGGER tidebeat_after_update AFTER UPDATE OF ${quoted} ON tidebeat_schedules
WHEN NEW.revision <= OLD.revision AND ${differ(COLUMNS)}
BEGIN
  UPDATE tidebeat_schedules
  SET review_at = ${AT_ONCE}, updated_at = ${now}, version = OLD.version + 1, revision = OLD.revision,
    policy = ${POLICY}, plan_from = CASE
      WHEN ${differ([...REPLANNING, "enabled"])} OR OLD.status <> 'active' THEN ${now}
      ELSE plan_from END
  WHERE id = NEW.id;
  ${RECORD}
  VALUES (NEW.id, NEW.tenant, NEW.name, OLD.version + 1, 'updated', ${now}, NULL, 'sql',
    ${changesIn("OLD")},
    ${changesIn("NEW")});
END;

CREATE TRIGGER tidebeat_after_delete AFTER DELETE ON tidebeat_schedules WHEN OLD.revision >= 0
BEGIN
  ${RECORD}
  VALUES (OLD.id, OLD.tenant, OLD.name, OLD.version + 1, 'removed', ${now}, NULL, 'sql',
    ${snapshot("OLD")}, NULL);
  ${RECORD}
  SELECT id, tenant, name, version + 1, 'removed', ${now}, NULL, 'sql', NULL, NULL
  FROM tidebeat_schedules WHERE source_id = OLD.id;
  ${tidyUp("SELECT OLD.id AS id UNION ALL SELECT id FROM tidebeat_schedules WHERE source_id = OLD.id")}
END;`;
}

export function createTriggers(kind: Database["kind"]): string {
  return kind === "postgres" ? postgres() : sqlite();
}

export function dropTriggers(kind: Database["kind"]): string {
  const events = ["after_insert", "after_update", "after_delete"];
  if (kind === "postgres")
    events.push("before_insert", "before_update", "before_truncate", "after_truncate");
  const table = kind === "postgres" ? " ON tidebeat_schedules" : "";
  return events.map((event) => `DROP TRIGGER IF EXISTS tidebeat_${event}${table};`).join("\n");
}
