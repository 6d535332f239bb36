/** Everything that a follower reads from, and writes to, django-celery-beat's tables. */
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import { type Instant, parseInstant, toIso } from "../../../core/timing/instant.js";
import { offsetAt } from "../../../core/timing/zone.js";
import {
  type ForeignDatabase,
  openForeignDatabase,
  quoteName,
} from "../../foreign-db/foreign-database.js";
import type { BeatClock } from "../import/beat-clock.js";
import { splitRowKey } from "../import/readers/beat-tables.js";
import { DJANGO_CELERY_BEAT } from "../import/readers/table-layouts.js";
import { instantOf } from "../import/written-values.js";
import { writeDeclaredRow } from "./declared-rows.js";
import { RowReader } from "./rows.js";
import type { Site } from "./site.js";

const TASKS = DJANGO_CELERY_BEAT.tasks;
const CHANGES = "django_celery_beat_periodictasks";

/** Small transactions, so that Django's own writes never wait for long. */
const inTransactions = <Item>(items: readonly Item[], rows: number) =>
  inBatches(items, () => 0, { rows });

const tableOf = (name: string, tenant: string | null) =>
  tenant === null ? name : `${quoteName(tenant)}.${name}`;

const lastUpdateOf = (tenant: string | null) =>
  `SELECT last_update FROM ${tableOf(CHANGES, tenant)} WHERE ident = 1`;

/** A change sets only its own columns, so that an edit made meanwhile in Django survives. */
export type RowChange = { key: string } & (
  | { kind: "enabled"; enabled: boolean }
  /** `isFirst` is whether the row counts no run yet. */
  | { kind: "ran"; lastRunAt: Instant; runCount: number; isFirst: boolean }
  /** `changedAt` is the row's `date_changed` as it was read. */
  | { kind: "finished"; changedAt: string | null }
);

export class DjangoTables {
  readonly rows: RowReader;
  readonly #database: ForeignDatabase;

  constructor(url: string, writable: boolean) {
    this.#database = openForeignDatabase(url, { writable, field: "follow" });
    this.rows = new RowReader(this.#database);
  }

  get label(): string {
    return this.#database.label;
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

  /** When a change to the shared tables was last announced. Zero if none has been. */
  async lastAnnouncement({ places }: Site, clock: BeatClock): Promise<Instant> {
    const [row] = places[0]?.tenant === null ? await this.#database.query(lastUpdateOf(null)) : [];
    return instantOf("last_update", row?.last_update, clock.storedTimezone) ?? 0;
  }

  /**
   * As `PeriodicTasks.update_changed()`. Beat keeps its last runs in memory for up to three
   * minutes, but saves them as soon as it sees this. tenant-schemas-celery sees it only if no
   * tenant's table is empty, so it is written to each.
   */
  async announceChange({ places }: Site, now: Instant, clock: BeatClock): Promise<void> {
    for (const some of inTransactions(places, 100)) {
      await this.#database.transaction(async (query) => {
        for (const { tenant } of some) {
          const [row] = await query(lastUpdateOf(tenant));
          const write = row
            ? `UPDATE ${tableOf(CHANGES, tenant)} SET last_update = ? WHERE ident = 1`
            : `INSERT INTO ${tableOf(CHANGES, tenant)} (last_update, ident) VALUES (?, 1)`;
          // Beat looks for a later time, and Django's clock may be ahead of ours.
          const previous = instantOf("last_update", row?.last_update, clock.storedTimezone) ?? 0;
          await query(write, [this.#stored(Math.max(now, previous + 1000), clock.storedTimezone)]);
        }
      });
    }
  }

  async write(changes: readonly RowChange[], now: Instant, clock: BeatClock): Promise<void> {
    for (const some of inTransactions(changes, 100)) {
      await this.#database.transaction(async (query) => {
        for (const change of some) {
          const { id, tenant } = splitRowKey(change.key);
          const [sets, values, condition = "", limit = []] = this.#update(change, now, clock);
          const statement = `UPDATE ${tableOf(TASKS, tenant)} SET ${sets} WHERE id = ? ${condition}`;
          await query(statement, [...values, id, ...limit]);
        }
      });
    }
  }

  /** Writes the rows of declared schedules. The records must not be abridged. */
  async declare(records: readonly ScheduleRecord[], site: Site, now: Instant, clock: BeatClock) {
    const writing = {
      tenantTables: site.tenantTables,
      now: this.#stored(now, clock.storedTimezone),
      beatTime: (instant: Instant) => this.#beatTime(instant, clock),
    };
    await this.#database.transaction(async (query) => {
      for (const record of records) await writeDeclaredRow(record, { ...writing, query });
    });
  }

  /**
   * The instant that a later read of a written last run will give. It differs where PostgreSQL
   * takes a UTC time for a local one, and a clock change skips that local time.
   */
  asReadBack(instant: Instant, clock: BeatClock): Instant {
    if (!clock.naiveUtc || this.#database.dialect !== "postgres") return instant;
    const stored = Date.parse(this.#beatTime(instant, clock));
    return stored + offsetAt(clock.storedTimezone, stored);
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  #update(change: RowChange, now: Instant, clock: BeatClock): [string, Value[], string?, Value[]?] {
    const changedAt = this.#stored(now, clock.storedTimezone);
    switch (change.kind) {
      case "ran": {
        const at = this.#beatTime(change.lastRunAt, clock);
        return [
          "last_run_at = ?, total_run_count = ?",
          [at, change.runCount],
          "AND (last_run_at IS NULL OR last_run_at <= ?)",
          [at],
        ];
      }
      case "enabled":
        // Without a last run, beat counts from `date_changed`, so the pause is not made up for.
        return ["enabled = ?, last_run_at = NULL, date_changed = ?", [change.enabled, changedAt]];
      case "finished":
        // Disables a finished one-off as beat does, unless it got a new time after we read it.
        return [
          "enabled = ?, total_run_count = 0, last_run_at = NULL, date_changed = ?",
          [false, changedAt],
          change.changedAt === null ? "" : "AND date_changed = ?",
          change.changedAt === null ? [] : [change.changedAt],
        ];
    }
  }

  /** The reverse of `beatInstant`. */
  #beatTime(instant: Instant, { naiveUtc, storedTimezone }: BeatClock): string {
    if (!naiveUtc) return this.#stored(instant, storedTimezone);
    if (this.#database.dialect !== "postgres") return this.#stored(instant, "UTC");
    return toIso(parseInstant(toIso(instant).replace("Z", ""), storedTimezone, "last_run_at"));
  }

  /** As Django writes it, since SQLite compares times as text. */
  #stored(instant: Instant, zone: string): string {
    if (this.#database.dialect === "postgres") return toIso(instant);
    const wall = toIso(instant + offsetAt(zone, instant));
    return wall.replace("T", " ").replace("Z", "000").replace(".000000", "");
  }
}

type Value = string | number | boolean;
