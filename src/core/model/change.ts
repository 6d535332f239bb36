import type { Instant } from "../timing/instant.js";
import type { SpecField } from "./schedule-fields.js";

/** The way by which a change came. */
export type Door = "code" | "cli" | "api" | "admin" | "file" | "sql" | "import" | "system";

export type ChangeAction = "created" | "updated" | "removed" | "retired" | "restored" | "reset";

export interface ChangeRecord {
  id: string;
  scheduleId: string;
  tenant: string;
  name: string;
  /** The schedule's version after the change. */
  version: number;
  action: ChangeAction;
  at: Instant;
  actor: string | null;
  door: Door;
  note: string | null;
  /** JSON objects of the stored fields that differ. The triggers of format 5 wrote every field. */
  before: string | null;
  after: string | null;
}

export interface Change {
  id: string;
  schedule: string;
  tenant: string | null;
  version: number;
  action: ChangeAction;
  at: Date;
  actor: string | null;
  door: Door;
  note: string | null;
  fields: { field: SpecField; from: unknown; to: unknown }[];
}
