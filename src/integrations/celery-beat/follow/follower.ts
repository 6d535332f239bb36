/** The loop that keeps Django's tables and ours in step. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { MissingPackageError } from "../../../core/errors/optional-package.js";
import { messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { positiveMs } from "../../../core/model/fields.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { findSchedules } from "../../../core/store/queries/schedules.js";
import type { Instant } from "../../../core/timing/instant.js";
import { checkZone } from "../../../core/timing/zone.js";
import { Loop } from "../../../engine/node/loop.js";
import type { Node, Part } from "../../../engine/node/node.js";
import type { Scope } from "../../../operations/scope/scope.js";
import { lockFollowState } from "../follow-state.js";
import { beatClockOf } from "../import/beat-clock.js";
import { readNotes } from "../import/memo.js";
import { readPerTenantNames } from "../import/per-tenant.js";
import { readPythonFacts } from "../owners.js";
import { DjangoTables } from "./django-tables.js";
import { FollowLog } from "./follow-log.js";
import { amendMemos } from "./mirror.js";
import type { FollowSettings } from "./options.js";
import { RowQueue } from "./row-queue.js";
import { type DjangoReading, Sync, type Synced } from "./sync.js";
import { endTurn, keepTurn, type Outcome, TURN_MS, type Turn, TurnLost, takeTurn } from "./turn.js";
import { awaitSending } from "./unsent.js";
import { reportWayBack } from "./way-back.js";

/** Longer than beat's default `--max-interval`, which is how long it may take to answer. */
const HOLD_FOR = "8s";
const WHILE_HOLDING_MS = 1_000;
const WHILE_WAITING_MS = 200;

export class Follower implements Part {
  readonly #node: Node;
  readonly #scope: Scope;
  readonly #shadow: boolean;
  readonly #hasIntake: boolean;
  readonly #storedTimezone: string | undefined;
  readonly #holdForMs: number;
  readonly #sync: Sync;
  readonly #django: DjangoTables;
  readonly #log: FollowLog;
  readonly #loop: Loop;
  readonly #rowQueue = new RowQueue();
  #madeRows = false;
  #started = false;
  #stopping = false;

  constructor(node: Node, settings: FollowSettings, { hasIntake = false } = {}) {
    const holdForMs = positiveMs(settings.holdFor ?? HOLD_FOR, "follow.holdFor");
    const { backendCleanup, database, storedTimezone, shadow = false } = settings;
    this.#node = node;
    this.#scope = node.scope.seenAs({ door: "import", actor: "Django" });
    this.#shadow = shadow;
    this.#hasIntake = hasIntake;
    this.#storedTimezone =
      storedTimezone === undefined ? undefined : checkZone(storedTimezone, "follow.storedTimezone");
    this.#holdForMs = holdForMs;
    this.#django = new DjangoTables(database, !shadow);
    this.#sync = new Sync(this.#django, { holdForMs, backendCleanup });
    this.#log = new FollowLog(node.logger, this.#django.label);
    this.#loop = new Loop(node, "follow", async () => (await this.pass()) ?? WHILE_WAITING_MS);
  }

  /** The first pass comes before any firing, as beat may have run since the last one. */
  async start(): Promise<void> {
    if ((await this.#scope.write(lockFollowState)) === undefined) await this.#checkAddress();
    await this.#passInTurn();
    this.#started = true;
    this.#loop.start();
  }

  /**
   * Firing has already stopped, so the last pass writes every run to Django. Sending still goes on.
   */
  async stop(): Promise<void> {
    this.#stopping = true;
    await this.#loop.stop();
    try {
      if (this.#started) await this.#passInTurn();
      // A new row gets its pause in the pass after the one that made it.
      if (this.#started && this.#madeRows) await this.#passInTurn();
      if (this.#started && !this.#shadow) {
        await awaitSending(this.#node);
        await reportWayBack(this.#node, this.#hasIntake);
      }
    } catch (error) {
      this.#node.logger.error(
        { error: messageOf(error) },
        "the last runs were not written to Django",
      );
    }
    this.#log.summarise();
    await this.#django.close();
  }

  /** Gives the time until the next pass, or undefined where it is another follower's turn. */
  async pass(): Promise<number | undefined> {
    const { maxInterval } = this.#node.timers;
    const claim = { id: randomUUID(), shadow: this.#shadow, maxInterval, last: this.#stopping };
    const turn = await this.#scope.write((context) => takeTurn(context, claim));
    if (turn === "taken") return undefined;
    if (turn === "superseded") {
      this.#log.standsBy();
      return maxInterval;
    }
    const outcome: Outcome = { asked: false, memos: new Map() };
    try {
      const synced = await this.#work(claim, turn, outcome);
      // Read twice in each interval, so that an edit takes effect within one interval.
      return Math.min(
        maxInterval / 2,
        synced?.hold.mode === "holding" ? WHILE_HOLDING_MS : Infinity,
      );
    } catch (error) {
      if (error instanceof TurnLost) return undefined;
      throw error;
    } finally {
      await this.#scope.write(function* (context) {
        yield* endTurn(context, claim, outcome.asked);
        yield* amendMemos(outcome.memos);
      });
    }
  }

  async #work(claim: Turn, at: Instant, outcome: Outcome): Promise<Synced | undefined> {
    const surroundings = { ...(await this.#surroundings()), at };
    const reading = await this.#read(surroundings).catch((e) => this.#log.failed(e, "read"));
    if (!reading) return undefined;
    const synced = await this.#sync.apply(reading, (work) =>
      this.#scope.write(function* (context) {
        return yield* work(context, yield* keepTurn(context, claim));
      }),
    );
    this.#log.synced(synced);
    try {
      const changes = synced.changes.map(({ change }) => change);
      await this.#django.write(changes, at, reading.around);
      for (const { id, change } of synced.changes) {
        const agreed =
          change.kind === "enabled"
            ? { enabled: change.enabled, changedAt: at }
            : change.kind === "ran" && change.isFirst && { unwritten: undefined };
        if (agreed) outcome.memos.set(id, { ...outcome.memos.get(id), ...agreed });
      }
      if (synced.ask && !this.#stopping) {
        await this.#django.announceChange(reading.rows.site, at, reading.around);
        outcome.asked = true;
      }
      this.#log.succeeded();
    } catch (error) {
      this.#log.failed(error, "write to");
      return synced;
    }
    await this.#declare(synced.lacking, reading, claim, outcome);
    return synced;
  }

  async #declare(lacking: ScheduleRecord[], reading: DjangoReading, claim: Turn, outcome: Outcome) {
    this.#madeRows = false;
    for (const batch of this.#rowQueue.batches(lacking)) {
      const whole = await this.#scope.write(function* (context) {
        yield* keepTurn(context, claim);
        return yield* findSchedules({ ids: batch.map(({ id }) => id) });
      });
      try {
        await this.#django.declare(whole, reading.rows.site, reading.at, reading.around);
      } catch (error) {
        this.#rowQueue.failed(batch);
        return this.#log.rowsNotWritten(error);
      }
      this.#madeRows = true;
      for (const record of batch) {
        this.#rowQueue.written(record);
        if (!readNotes(record).rewrite) continue;
        const agreed = { rewrite: undefined, changedAt: reading.at };
        outcome.memos.set(record.id, { ...outcome.memos.get(record.id), ...agreed });
      }
    }
  }

  /** The imported app's settings that decide how its rows are read. */
  #surroundings(): Promise<Pick<DjangoReading, "python" | "around" | "at">> {
    const storedTimezone = this.#storedTimezone;
    return this.#scope.read(function* (context) {
      const python = yield* readPythonFacts();
      const around = {
        ...beatClockOf(python, storedTimezone),
        now: context.now,
        timezone: python?.timezone ?? context.settings.timezone,
        perTenant: yield* readPerTenantNames(context),
      };
      return { python, around, at: context.now };
    });
  }

  async #read(known: Pick<DjangoReading, "python" | "around" | "at">): Promise<DjangoReading> {
    const polled = await this.#django.isPolledByBeat(this.#holdForMs);
    const rows = await this.#django.rows.read(known.around);
    const announcedAt = await this.#django.lastAnnouncement(rows.site, known.around);
    return { ...known, polled, rows, announcedAt };
  }

  /** A follower that died in its turn keeps it until that runs out. */
  async #passInTurn(): Promise<void> {
    const deadline = performance.now() + TURN_MS + 5_000;
    while ((await this.pass()) === undefined) {
      if (performance.now() > deadline) {
        throw new TidebeatError("timeout", "another follower has not finished its turn");
      }
      await sleep(WHILE_WAITING_MS / 4);
    }
  }

  /** If nothing has been copied from Django yet, a wrong address should stop the start. */
  async #checkAddress(): Promise<void> {
    await this.#read(await this.#surroundings()).catch((error) => {
      const passing = error instanceof TidebeatError && /unavailable|timeout/.test(error.code);
      if (!passing || error instanceof MissingPackageError) throw error;
    });
  }
}
