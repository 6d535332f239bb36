import type { AlertKind, Incident } from "../../model/alert.js";
import type { Instant } from "../../timing/instant.js";
import { type Columns, equalities, insertRows, returning, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";

export interface OpenIncident extends Incident {
  openedAt: Instant;
}

const COLUMNS: Columns<OpenIncident> = {
  subject: "text",
  kind: "text",
  tenant: "text",
  schedule: "text",
  message: "text",
  openedAt: "instant",
};

/** Gives the incidents that were not open already. Only one node is given each. */
export function* insertIncidents(incidents: readonly OpenIncident[]): Work<OpenIncident[]> {
  return yield* insertRows("tidebeat_incidents", COLUMNS, incidents, {
    onConflict: sql`ON CONFLICT DO NOTHING`,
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

export interface IncidentQuery {
  tenant?: string | undefined;
  kind?: AlertKind | undefined;
  subject?: string | undefined;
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
