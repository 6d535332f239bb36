// A stretch of time in which one scheduler works without a break. It tells an occurrence that
// waited in a backlog, which is on time, from one that nobody was there for.
import { randomUUID } from "node:crypto";
import type { Uptime } from "../../core/store/queries/uptime.js";
import type { Instant } from "../../core/timing/instant.js";
import type { FiringTime } from "./catch-up.js";

/** How late a wake may be, or another scheduler's lock may last, before it counts as a break. */
const GRACE_MS = 2_000;
/** How long one batch may take. */
const BATCH_MS = 10_000;
/** How long after it was last seen waiting a scheduler may try again. */
const RETRY_MS = 2_000;
/** A backlog passes to a scheduler that starts within this time of its owner's last sign of life. */
export const HANDOVER_MS = 30_000;

export class UptimeWindow {
  readonly #id = randomUUID();
  readonly #startedAt: Instant;
  readonly #calledSince: Instant | undefined;
  #seenAt: Instant;
  #expectedBy: Instant;
  #waitingUntil = -Infinity;
  /** When it last had nothing left to fire. */
  #clearAt: Instant;
  #behind = false;
  #inherited: Instant | undefined;

  constructor(now: Instant, recent: readonly Uptime[], betweenCalls?: number) {
    this.#calledSince = betweenCalls === undefined ? undefined : now - betweenCalls;
    this.#startedAt = this.#seenAt = this.#clearAt = now;
    this.#expectedBy = now + BATCH_MS;
    const backlogs = recent.flatMap(({ backlogSince }) => backlogSince ?? []);
    if (backlogs.length > 0) this.#inherited = Math.min(now, ...backlogs);
  }

  /** False after an outage, a freeze or a jump of the clock. */
  lastsTo(now: Instant): boolean {
    const expectedBy = Math.max(this.#expectedBy, this.#waitingUntil);
    return now <= expectedBy + GRACE_MS && now >= this.#seenAt - GRACE_MS;
  }

  /** The scheduler is alive, and waits for a lock or a slow statement. That is no break. */
  waits(now: Instant): void {
    if (this.lastsTo(now)) this.#waitingUntil = now + RETRY_MS;
  }

  /** The wait ended in an outage, so it was one from its beginning. */
  waitedInVain(): void {
    this.#waitingUntil = -Infinity;
  }

  momentAt(now: Instant): FiringTime {
    const workingSince = Math.min(now, Math.max(this.#startedAt, this.#clearAt - GRACE_MS));
    return {
      now,
      workingSince,
      backlogSince: this.#inherited ?? workingSince,
      calledSince: this.#calledSince,
    };
  }

  /** `behind` is whether more was due than it could fire. */
  worked(now: Instant, behind: boolean): void {
    this.#seenAt = now;
    this.#expectedBy = now + BATCH_MS;
    this.#waitingUntil = -Infinity;
    this.#behind = behind;
  }

  /** It has fired all that it could. A schedule that is still due, being locked, is its backlog. */
  caughtUp(now: Instant, stillDue: Instant): void {
    this.#clearAt = Math.max(this.#clearAt, Math.min(now, stillDue));
    this.#behind = stillDue < now - GRACE_MS;
    if (stillDue > now) this.#inherited = undefined;
  }

  sleeps(now: Instant, ms: number): void {
    this.#seenAt = now;
    this.#expectedBy = now + (this.#behind ? Math.max(ms, BATCH_MS) : ms);
  }

  toUptime(node: string, labels: string | null): Uptime {
    const backlogSince = this.#behind ? this.momentAt(this.#seenAt).backlogSince : null;
    return {
      id: this.#id,
      node,
      labels,
      startedAt: this.#startedAt,
      seenAt: this.#seenAt,
      backlogSince,
    };
  }
}
