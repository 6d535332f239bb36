// Turns a node's loops by hand, stepping the clock from each thing that falls due to the next.

import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { nextStreakAlert } from "../../core/store/queries/schedule-streaks.js";
import type { Clock } from "../../core/store/sql/database.js";
import { durationMs } from "../../core/timing/duration.js";
import { type Instant, MAX_INSTANT } from "../../core/timing/instant.js";
import type { RunningNode } from "../app/running-node.js";

export class TestClock implements Clock {
  instant: Instant;

  constructor(instant: Instant) {
    this.instant = instant;
  }

  now(): Instant {
    return this.instant;
  }

  after(duration: string, field: string): Instant {
    const end = this.instant + durationMs(duration, field);
    if (end <= MAX_INSTANT) return end;
    throw invalid(field, `${quote(duration)} ends after the year 9999; shorten it`);
  }
}

type Around = (step: () => Promise<number>) => Promise<number>;

export class Simulation {
  readonly clock: TestClock;
  readonly #running: RunningNode;
  /** Wraps each step, and so every handler and listener that it calls. */
  readonly #around: Around;
  #calls = 0;

  constructor(running: RunningNode, clock: TestClock, around: Around = (step) => step()) {
    this.#around = around;
    this.#running = running;
    this.clock = clock;
  }

  /** Whether something is turning the loops now. */
  get busy(): boolean {
    return this.#calls > 0;
  }

  settle(): Promise<void> {
    return this.runUntil(this.clock.instant);
  }

  /** Stops early, at the first step after which `done` holds. */
  async runUntil(end: Instant, done?: () => Promise<boolean>): Promise<void> {
    const { clock } = this;
    this.#calls++;
    try {
      let wait = await this.#around(() => this.#step(true));
      while (clock.instant < end && !(await done?.())) {
        clock.instant = Math.min(end, clock.instant + wait);
        wait = await this.#around(() => this.#step(clock.instant === end));
      }
    } finally {
      this.#calls--;
    }
  }

  /** As if no node were up meanwhile. */
  async jumpTo(end: Instant): Promise<void> {
    await this.#running.scheduler?.pause();
    this.clock.instant = end;
    await this.settle();
  }

  /**
   * Does all that is due now, and gives the time until there is more. Upkeep runs only if `chores`
   * is set or an alert is due, so that a long advance can skip it between its first and last steps.
   */
  async #step(chores: boolean): Promise<number> {
    const running = this.#running;
    const { presence, scheduler, worker, node } = running;
    await presence.renew();
    for (;;) {
      const untilFiring = (await scheduler?.pass()) ?? Infinity;
      if (untilFiring === 0) continue;
      const untilRun = await worker.pass();
      if ((await worker.finishUnderWay()) || untilRun <= 0) continue;
      await node.successes.resolveIncidents(node.scope);
      const untilAlert = await this.#untilAlert();
      if ((chores || untilAlert <= 0) && (await running.keepUp()) === 0) continue;
      if (node.events.has("alert") && (await running.deliverAlerts()) === 0) continue;
      return Math.max(1, Math.min(untilFiring, untilRun, untilAlert));
    }
  }

  async #untilAlert(): Promise<number> {
    const next = await this.#running.node.database.read(nextStreakAlert);
    return (next ?? Infinity) - this.clock.instant;
  }
}
