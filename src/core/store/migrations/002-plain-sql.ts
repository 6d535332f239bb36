// Triggers that mark a schedule written by plain SQL for planning, and record the change. Every
// write of ours raises `revision` and so passes them by; firing touches none of their columns.
import { type Migration, WORDS } from "./migration.js";

const TIMING = [
  ..."every aligned cron days solar latitude longitude shift at rrule".split(" "),
  ..."start_at timezone tenant".split(" "),
];
const JSON_COLUMNS = ["input", "args", "headers", "labels"];
const COLUMNS = [
  ...TIMING,
  ...JSON_COLUMNS,
  ..."name task enabled end_at max_runs catch_up catch_up_within overlap".split(" "),
  ..."except paused_until pause_after_failures alert_after editable jitter expires_in".split(" "),
  ..."queue priority exchange routing_key tenants description".split(" "),
];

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
  const snapshot = (row: string) =>
    `json_build_object(${COLUMNS.map((column) => `'${column}', ${cell(row, column)}`).join(", ")})::text`;
  // They run with their owner's rights, so that a writer needs a grant on the schedules alone. The
  // path is pinned, with temporary tables last, so that no other table can stand in for ours.
  const header = "RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT";
  return `
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE FUNCTION tidebeat_mark_schedule() ${header} AS $$
BEGIN
  NEW.review_at := ${AT_ONCE};
  NEW.updated_at := ${now};
  IF TG_OP = 'INSERT' THEN
    NEW.plan_from := NEW.updated_at;
  ELSE
    NEW.version := OLD.version + 1;
    NEW.revision := OLD.revision;
    NEW.policy := ${POLICY};
    IF ${differ([...TIMING, "paused_until"])} OR (NEW.enabled AND NOT OLD.enabled)
      OR OLD.status <> 'active' THEN
      NEW.plan_from := NEW.updated_at;
    END IF;
  END IF;
  RETURN NEW;
END $$;

CREATE FUNCTION tidebeat_record_change() ${header} AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    ${RECORD}
    VALUES (NEW.id, NEW.tenant, NEW.name, NEW.version, 'created', NEW.updated_at, session_user, 'sql', NULL, NULL);
  ELSIF TG_OP = 'UPDATE' THEN
    ${RECORD}
    VALUES (NEW.id, NEW.tenant, NEW.name, NEW.version, 'updated', NEW.updated_at, session_user, 'sql',
      ${snapshot("OLD")},
      ${snapshot("NEW")});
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
  WHEN (OLD.revision >= 0) EXECUTE FUNCTION tidebeat_record_change();`;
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
  // SQLite runs no trigger from within itself, so that of a source's removal sees to its copies.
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
      WHEN ${differ([...TIMING, "paused_until", "enabled"])} OR OLD.status <> 'active' THEN ${now}
      ELSE plan_from END
  WHERE id = NEW.id;
  ${RECORD}
  VALUES (NEW.id, NEW.tenant, NEW.name, OLD.version + 1, 'updated', ${now}, NULL, 'sql',
    ${snapshot("OLD")},
    ${snapshot("NEW")});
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

export const plainSql: Migration = {
  version: 2,
  name: "triggers for plain SQL",
  oldestFormat: 1,
  script: (kind) => (kind === "postgres" ? postgres() : sqlite()),
};
