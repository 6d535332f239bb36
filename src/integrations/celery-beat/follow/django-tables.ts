/** Everything that a follower reads from, and writes to, django-celery-beat's tables. */
import { type Instant, toIso } from "../../../core/timing/instant.js";
import { offsetAt } from "../../../core/timing/zone.js";
import { type ForeignDatabase, openForeignDatabase } from "../../foreign-db/foreign-database.js";
import type { BeatSource } from "../import/beat-entry.js";
import { readDatabase } from "../import/readers/beat-tables.js";
import { DJANGO_CELERY_BEAT } from "../import/readers/table-layouts.js";
import { instantOf } from "../import/written-values.js";

const TASKS = DJANGO_CELERY_BEAT.tasks;
const CHANGES = "django_celery_beat_periodictasks";
const LAST_UPDATE = `SELECT last_update FROM ${CHANGES} WHERE ident = 1`;

/** A change sets only its own columns, so that an edit made meanwhile in Django survives. */
export type RowChange = { key: string } & (
  | { kind: "ran"; lastRunAt: Instant; runCount: number }
  | { kind: "enabled"; enabled: boolean }
  /** `changedAt` is the row's `date_changed` as it was read. */
  | { kind: "finished"; changedAt: string | null }
);

export class DjangoTables {
  readonly #database: ForeignDatabase;
  readonly #storedTimezone: string;

  constructor(url: string, options: { writable: boolean; storedTimezone: string }) {
    this.#database = openForeignDatabase(url, { writable: options.writable, field: "follow" });
    this.#storedTimezone = options.storedTimezone;
  }

  get label(): string {
    return this.#database.label;
  }

  /**
   * Reads every row each time, because a bulk update in Django leaves no sign that a row changed.
   */
  read(): Promise<BeatSource> {
    return readDatabase(this.#database, [DJANGO_CELERY_BEAT]);
  }

  /**
   * Whether beat is connected: some connection's latest statement is beat's check for changes. Only
   * PostgreSQL shows this, and only to the same role or a monitoring role.
   */
  async isPolledByBeat(withinMs: number): Promise<boolean> {
    if (this.#database.dialect !== "postgres") return false;
    const rows = await this.#database.query(
      `SELECT 1 FROM pg_stat_activity
       WHERE datname = current_database() AND state = 'idle'
         AND query LIKE 'SELECT "${CHANGES}"."ident"%' AND query NOT LIKE '%FOR UPDATE%'
         AND query_start > now() - CAST(? AS interval) LIMIT 1`,
      [`${withinMs} milliseconds`],
    );
    return rows.length > 0;
  }

  /** Zero if there has been none. */
  async lastAnnouncement(): Promise<Instant> {
    const [row] = await this.#database.query(LAST_UPDATE);
    return instantOf("last_update", row?.last_update, this.#storedTimezone) ?? 0;
  }

  /**
   * As `PeriodicTasks.update_changed()`. Beat keeps its last runs in memory for up to three
   * minutes, but saves them as soon as it sees this.
   */
  async announceChange(now: Instant): Promise<void> {
    await this.#database.transaction(async (query) => {
      const [row] = await query(LAST_UPDATE);
      const write = row
        ? `UPDATE ${CHANGES} SET last_update = ? WHERE ident = 1`
        : `INSERT INTO ${CHANGES} (last_update, ident) VALUES (?, 1)`;
      // Beat looks for a later time, and Django's clock may be ahead of ours.
      const previous = instantOf("last_update", row?.last_update, this.#storedTimezone) ?? 0;
      await query(write, [this.#stored(Math.max(now, previous + 1000))]);
    });
  }

  /** In small transactions, so that Django's own writes never wait for long. */
  async write(changes: readonly RowChange[], now: Instant): Promise<void> {
    for (let start = 0; start < changes.length; start += 200) {
      await this.#database.transaction(async (query) => {
        for (const change of changes.slice(start, start + 200)) {
          const [sets, values, condition = "", limit = []] = this.#update(change, now);
          const statement = `UPDATE ${TASKS} SET ${sets} WHERE id = ? ${condition}`;
          await query(statement, [...values, change.key, ...limit]);
        }
      });
    }
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  #update(change: RowChange, now: Instant): [string, Value[], string?, Value[]?] {
    switch (change.kind) {
      case "ran": {
        const at = this.#stored(change.lastRunAt);
        return [
          "last_run_at = ?, total_run_count = ?",
          [at, change.runCount],
          "AND (last_run_at IS NULL OR last_run_at <= ?)",
          [at],
        ];
      }
      case "enabled":
        // Without a last run, beat counts from `date_changed`, so the pause is not made up for.
        return [
          "enabled = ?, last_run_at = NULL, date_changed = ?",
          [change.enabled, this.#stored(now)],
        ];
      case "finished":
        // Disables a finished one-off as beat does, unless it got a new time after we read it.
        return [
          "enabled = ?, total_run_count = 0, last_run_at = NULL, date_changed = ?",
          [false, this.#stored(now)],
          change.changedAt === null ? "" : "AND date_changed = ?",
          change.changedAt === null ? [] : [change.changedAt],
        ];
    }
  }

  /** As Django writes it, since SQLite compares times as text. */
  #stored(instant: Instant): string {
    if (this.#database.dialect === "postgres") return toIso(instant);
    const wall = toIso(instant + offsetAt(this.#storedTimezone, instant));
    return wall.replace("T", " ").replace("Z", "000").replace(".000000", "");
  }
}

type Value = string | number | boolean;
