/** The loop that keeps Django's tables and ours in step. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { MissingPackageError } from "../../../core/errors/optional-package.js";
import { messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { positiveMs } from "../../../core/model/fields.js";
import type { Instant } from "../../../core/timing/instant.js";
import { checkZone } from "../../../core/timing/zone.js";
import { Loop } from "../../../engine/node/loop.js";
import type { Node, Part } from "../../../engine/node/node.js";
import type { Scope } from "../../../operations/scope/scope.js";
import { lockFollowState } from "../follow-state.js";
import type { Memo } from "../import/memo.js";
import { DjangoTables } from "./django-tables.js";
import { FollowLog } from "./follow-log.js";
import { amendMemos } from "./mirror.js";
import type { FollowSettings } from "./options.js";
import { RowReader } from "./rows.js";
import { type DjangoReading, type Rules, type Synced, syncWithDjango } from "./sync.js";
import { endTurn, type Outcome, TURN_MS, takeTurn } from "./turn.js";
import { awaitSending } from "./unsent.js";

/** Longer than beat's default `--max-interval`, which is how long it may take to answer. */
const HOLD_FOR = "8s";
const WHILE_HOLDING_MS = 1_000;
const WHILE_WAITING_MS = 200;

export class Follower implements Part {
  readonly #node: Node;
  readonly #scope: Scope;
  readonly #shadow: boolean;
  readonly #rules: Rules;
  readonly #django: DjangoTables;
  readonly #log: FollowLog;
  readonly #loop: Loop;
  #started = false;
  #stopping = false;

  constructor(node: Node, settings: FollowSettings) {
    const storedTimezone = checkZone(settings.storedTimezone ?? "UTC", "follow.storedTimezone");
    const holdForMs = positiveMs(settings.holdFor ?? HOLD_FOR, "follow.holdFor");
    const { backendCleanup, database, shadow = false } = settings;
    this.#node = node;
    this.#scope = node.scope.seenAs({ door: "import", actor: "Django" });
    this.#shadow = shadow;
    this.#rules = { rows: new RowReader(), storedTimezone, holdForMs, backendCleanup };
    this.#django = new DjangoTables(database, { writable: !shadow, storedTimezone });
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
      if (this.#started && !this.#shadow) await awaitSending(this.#node);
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
      const synced = await this.#sync(claim.id, turn, outcome);
      // Read twice in each interval, so that an edit takes effect within one interval.
      return Math.min(
        maxInterval / 2,
        synced?.hold.mode === "holding" ? WHILE_HOLDING_MS : Infinity,
      );
    } finally {
      await this.#scope.write(function* (context) {
        yield* endTurn(context, claim, outcome.asked);
        yield* amendMemos(outcome.memos);
      });
    }
  }

  async #sync(turnId: string, at: Instant, outcome: Outcome): Promise<Synced | undefined> {
    const reading = await this.#read(at).catch((error) => this.#log.failed(error, "read"));
    if (!reading) return undefined;
    const rules = this.#rules;
    const synced = await this.#scope.write(function* (context) {
      const state = yield* lockFollowState();
      if (state?.turn?.id !== turnId) return undefined;
      return yield* syncWithDjango(context, state, reading, rules);
    });
    if (!synced) return undefined;
    this.#log.synced(synced, reading.source.warnings);
    try {
      await this.#django.write(
        synced.changes.map(({ change }) => change),
        at,
      );
      for (const { id, change } of synced.changes) {
        if (change.kind !== "enabled") continue;
        const agreed: Partial<Memo> = { enabled: change.enabled, changedAt: at };
        outcome.memos.set(id, agreed);
      }
      if (synced.ask && !this.#stopping) {
        await this.#django.announceChange(at);
        outcome.asked = true;
      }
      this.#log.succeeded();
    } catch (error) {
      this.#log.failed(error, "write to");
    }
    return synced;
  }

  async #read(at: Instant): Promise<DjangoReading> {
    const polled = await this.#django.isPolledByBeat(this.#rules.holdForMs);
    const source = await this.#django.read();
    return { at, polled, source, announcedAt: await this.#django.lastAnnouncement() };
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
    await this.#django.read().catch((error) => {
      const passing = error instanceof TidebeatError && /unavailable|timeout/.test(error.code);
      if (!passing || error instanceof MissingPackageError) throw error;
    });
  }
}
