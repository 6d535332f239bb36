import type { AlertKind, Incident } from "../../model/alert.js";
import type { Instant } from "../../timing/instant.js";
import { type Columns, equalities, insertRows, returning, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, NOTHING, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";

export interface OpenIncident extends Incident {
  task: string | null;
  count: number;
  lastRun: string | null;
  openedAt: Instant;
  lastAt: Instant;
}

const COLUMNS: Columns<OpenIncident> = {
  subject: "text",
  kind: "text",
  tenant: "text",
  schedule: "text",
  task: "text",
  message: "text",
  count: "number",
  lastRun: "id",
  openedAt: "instant",
  lastAt: "instant",
};

/**
 * Opens each incident, or adds to the one that is open. Gives them as they are afterwards. No two
 * of them may have the same subject and kind.
 */
export function* upsertIncidents(incidents: readonly OpenIncident[]): Work<OpenIncident[]> {
  return yield* insertRows("tidebeat_incidents", COLUMNS, incidents, {
    onConflict: sql`ON CONFLICT (subject, kind) DO UPDATE SET
      schedule = excluded.schedule, task = excluded.task, message = excluded.message,
      count = tidebeat_incidents.count + excluded.count,
      last_at = excluded.last_at, last_run = excluded.last_run`,
    returned: COLUMNS,
  });
}

export function* deleteIncidents(
  kind: readonly AlertKind[] | undefined,
  subject: readonly string[],
): Work<OpenIncident[]> {
  if (subject.length === 0) return [];
  const where = allOf(equalities(yield* currentDialect(), COLUMNS, { subject, kind }));
  return yield* returning(COLUMNS, sql`DELETE FROM tidebeat_incidents AS t WHERE ${where}`);
}

interface IncidentQuery {
  tenant?: string | undefined;
  kind?: AlertKind | undefined;
  limit: number;
}

/** Newest first. */
export function* findIncidents({ limit, ...match }: IncidentQuery): Work<OpenIncident[]> {
  const where = allOf(equalities(yield* currentDialect(), COLUMNS, match));
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_incidents AS t WHERE ${where} ORDER BY t.opened_at DESC LIMIT ${limit}`,
  );
}

export type LastFailure = Pick<OpenIncident, "subject" | "lastAt" | "lastRun">;

const LAST_FAILURE: Columns<LastFailure> = { subject: "text", lastAt: "instant", lastRun: "id" };

/** With `lock`, it leaves out those that someone else has locked. */
export function* findLastFailures(subject: readonly string[], lock: boolean): Work<LastFailure[]> {
  const dialect = yield* currentDialect();
  const where = allOf(equalities(dialect, COLUMNS, { subject, kind: "failed" }));
  return yield* select(
    LAST_FAILURE,
    sql`FROM tidebeat_incidents AS t WHERE ${where} ${lock ? dialect.skipLocked : NOTHING}`,
  );
}

export function countIncidents(): Work<{ kind: AlertKind; open: number }[]> {
  return select<{ kind: AlertKind; open: number }>(
    { kind: "text", open: "number" },
    sql`FROM (SELECT kind, count(*) AS open FROM tidebeat_incidents GROUP BY kind) AS t`,
  );
}
