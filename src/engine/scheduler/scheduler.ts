// The scheduler's loop: review what was edited, fire what is due, sleep until the next.

import {
  type Confinement,
  type DueSchedule,
  type NextDue,
  readNextDue,
} from "../../core/store/queries/fire.js";
import { findUptime, type Uptime, writeUptime } from "../../core/store/queries/uptime.js";
import { isFileLockWait, isLockWait } from "../../core/store/sql/faults.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context } from "../../operations/scope/scope.js";
import type { ScheduleEvent } from "../node/events.js";
import { Loop } from "../node/loop.js";
import type { Node, Part, Timers } from "../node/node.js";
import { PassedOver } from "../node/passed-over.js";
import { type Fired, fireDue } from "./fire.js";
import { Reviewer } from "./reviewer.js";
import { Summary } from "./summary.js";
import { HANDOVER_MS, UptimeWindow } from "./uptime-window.js";
import { replanAfterWrongClock } from "./wrong-clock.js";

const UPTIME_EVERY_MS = 2_000;
const WAITING_EVERY_MS = 250;
/** The first pause, which then grows, while someone else has the due schedules locked. */
const LOCKED_RETRY_MS = 20;

interface SchedulerOptions {
  labels: Confinement;
  /** Called after each pass, for as long as firing works. */
  onWorking?: (() => void) | undefined;
}

const firstOf = ({ frequent, others, review }: NextDue) =>
  Math.min(frequent ?? Infinity, others ?? Infinity, review ?? Infinity);

interface Beginning {
  window: UptimeWindow;
  /** Set if the clock was found to have been wrong. */
  clockWarning: string | undefined;
}

function* beginWindow(context: Context, { betweenCalls }: Timers): Work<Beginning> {
  const clockWarning = yield* replanAfterWrongClock(context);
  const recent = yield* findUptime(context.now - (betweenCalls ?? HANDOVER_MS));
  return { window: new UptimeWindow(context.now, recent, betweenCalls), clockWarning };
}

export class Scheduler implements Part {
  readonly #node: Node;
  readonly #options: SchedulerOptions;
  readonly #loop: Loop;
  readonly #reviewer: Reviewer;
  readonly #passedOver = new PassedOver<string>();
  readonly #skipped: Summary;
  #stopListening: (() => void) | undefined;
  #window: UptimeWindow | undefined;
  #recorded: Uptime | undefined;
  #nextDue: NextDue = { frequent: null, others: null, review: null };
  /** The database's time minus `performance.now()`, as last seen. */
  #offset = 0;
  #batches = 0;
  #lockedTries = 0;

  constructor(node: Node, options: SchedulerOptions) {
    this.#node = node;
    this.#options = options;
    this.#reviewer = new Reviewer(node);
    this.#skipped = new Summary(node.logger, "occurrences skipped");
    this.#loop = new Loop(node, "scheduler", () => this.pass());
  }

  start(): void {
    this.#stopListening = this.#node.database.listen((topic) => {
      if (topic === "schedules") this.#loop.wake();
    });
    this.#loop.start();
  }

  async stop(): Promise<void> {
    this.#stopListening?.();
    await this.#loop.stop();
    this.#skipped.flush(false);
    await this.pause().catch(() => {});
  }

  /** Ends the uptime window: what falls due from now until the next pass is overdue. */
  async pause(): Promise<void> {
    const [window, now] = [this.#window, this.#estimateNow()];
    this.#window = undefined;
    if (!window?.lastsTo(now)) return;
    window.sleeps(Math.floor(now), 0);
    await this.#recordUptime(window, true);
  }

  /** Gives the milliseconds until there is more to do. */
  async pass(): Promise<number> {
    const noteWaiting = () => this.#window?.waits(this.#estimateNow());
    // A timer, because a frozen process is not waiting, and runs none.
    const timer = setInterval(noteWaiting, WAITING_EVERY_MS);
    try {
      return await this.#pass();
    } catch (error) {
      if (isLockWait(error) || isFileLockWait(error)) noteWaiting();
      else this.#window?.waitedInVain();
      throw error;
    } finally {
      clearInterval(timer);
    }
  }

  async #pass(): Promise<number> {
    const { scope, timers } = this.#node;
    const { labels } = this.#options;
    const tried = await this.#workOnWhatIsDue();
    const { now, nextDue } = await scope.read(function* ({ now }) {
      return { now, nextDue: yield* readNextDue(labels) };
    });
    this.#offset = now - performance.now();
    this.#nextDue = nextDue;
    let next = firstOf(nextDue);
    if (tried || next > now) this.#options.onWorking?.();
    const window = this.#window?.lastsTo(now)
      ? this.#window
      : this.#adopt(await scope.write((context) => beginWindow(context, timers)));
    if (next > now) {
      window.worked(now, false);
      window.caughtUp(now, next);
      this.#skipped.flush(false);
    } else if (tried && !tried.more) window.caughtUp(tried.now, next);
    if (tried && !tried.more && next <= tried.now) {
      const later = firstOf(await this.#node.database.read(() => readNextDue(labels, tried.now)));
      next = Math.min(later, now + Math.min(500, LOCKED_RETRY_MS * ++this.#lockedTries));
    } else this.#lockedTries = 0;
    window.sleeps(now, Math.min(Math.max(0, next - now), timers.maxInterval));
    await this.#recordUptime(window, false);
    return Math.max(0, next - this.#estimateNow());
  }

  #estimateNow(): Instant {
    return this.#node.database.clock?.now() ?? performance.now() + this.#offset;
  }

  /** Trusts the last reading of what is due, to save a query when time matters. Firing checks again. */
  async #workOnWhatIsDue(): Promise<{ now: Instant; more: boolean } | undefined> {
    const last = this.#window;
    // A timer may fire a millisecond early, and the estimate lags by half a round trip.
    const soon = this.#estimateNow() + 1;
    if (!last || firstOf(this.#nextDue) > soon) return undefined;
    const moreReviews =
      (this.#nextDue.review ?? Infinity) <= soon && (await this.#reviewer.review());
    const { labels } = this.#options;
    // Every other batch of a backlog serves what fell due last, so that it need not wait for all.
    const newestFirst = this.#batches % 2 === 1;
    this.#passedOver.readmit();
    const which = { labels, newestFirst, except: this.#passedOver.items };
    const { scope, timers } = this.#node;
    const { now, begun, fired } = await scope.write(function* (context) {
      const { now } = context;
      // The window is begun here too: on a very slow event loop, none lasts until the next pass.
      const begun = last.lastsTo(now) ? undefined : yield* beginWindow(context, timers);
      const moment = (begun?.window ?? last).momentAt(now);
      return { now, begun, fired: yield* fireDue(context, moment, which) };
    });
    const window = begun ? this.#adopt(begun) : last;
    this.#passedOver.add(fired.passedOver);
    const more = moreReviews || fired.more || this.#passedOver.untilNext === 0;
    this.#batches = fired.more ? this.#batches + 1 : 0;
    window.worked(now, more);
    this.#report(fired);
    this.#skipped.flush(fired.more);
    return { now, more };
  }

  #adopt({ window, clockWarning }: Beginning): UptimeWindow {
    if (clockWarning) this.#node.logger.warn({}, clockWarning);
    this.#window = window;
    return window;
  }

  async #recordUptime(window: UptimeWindow, always: boolean): Promise<void> {
    const { labels } = this.#options;
    const uptime = window.toUptime(this.#node.id, labels && JSON.stringify(labels));
    const last = this.#recorded;
    const same =
      last?.id === uptime.id && (last.backlogSince === null) === (uptime.backlogSince === null);
    if (!always && same && uptime.seenAt - last.seenAt < UPTIME_EVERY_MS) return;
    await this.#node.database.writeOnce(() => writeUptime(uptime));
    this.#recorded = uptime;
  }

  #report({ due, batches, faults }: Fired): void {
    const { events, outages, tally } = this.#node;
    outages.rowsFailed("a schedule could not be fired", faults);
    const skips = batches.flatMap((batch) => batch.skips);
    tally.skipped += skips.length;
    for (const { runs } of batches) tally.fired += runs.length;
    if (skips.length === 0 && !events.has("schedule.fired")) return;
    const byId = new Map(due.map((schedule) => [schedule.id, schedule]));
    const eventOf = (run: { scheduleId: string | null; scheduledFor: Instant }): ScheduleEvent => {
      const { name, tenant, task } = byId.get(run.scheduleId as string) as DueSchedule;
      return { schedule: name, tenant, task, scheduledFor: new Date(run.scheduledFor) };
    };
    for (const skip of skips) {
      const event = { ...eventOf(skip), reason: skip.reason as string };
      this.#skipped.add({ schedule: event.schedule, tenant: event.tenant, reason: event.reason });
      events.emit("schedule.skipped", event);
    }
    for (const run of batches.flatMap(({ runs }) => runs))
      events.emit("schedule.fired", eventOf(run));
  }
}
