// The scheduler's loop: review what was edited, fire what is due, sleep until the next.

import {
  type Confinement,
  type DueSchedule,
  type NextDue,
  readNextDue,
} from "../../core/store/queries/fire.js";
import { findUptime, type Uptime, writeUptime } from "../../core/store/queries/uptime.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context } from "../../operations/scope/scope.js";
import type { ScheduleEvent } from "../node/events.js";
import { Loop } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { type Fired, fireDue } from "./fire.js";
import { Reviewer } from "./reviewer.js";
import { HANDOVER_MS, UptimeWindow } from "./uptime-window.js";
import { mendAfterWrongClock } from "./wrong-clock.js";

const UPTIME_EVERY_MS = 2_000;
/** While what is due is locked by someone else, it is asked for this often, and then less. */
const LOCKED_RETRY_MS = 20;

export interface SchedulerOptions {
  labels: Confinement;
  /** Called after each pass, for as long as firing works. */
  onWorking?: (() => void) | undefined;
}

const firstOf = ({ frequent, others, review }: NextDue) =>
  Math.min(frequent ?? Infinity, others ?? Infinity, review ?? Infinity);

interface Beginning {
  stint: UptimeWindow;
  /** What to report of a wrong clock. */
  mended: string | undefined;
}

function* beginStint(context: Context): Work<Beginning> {
  const mended = yield* mendAfterWrongClock(context);
  return {
    stint: new UptimeWindow(context.now, yield* findUptime(context.now - HANDOVER_MS)),
    mended,
  };
}

export class Scheduler implements Part {
  readonly #node: Node;
  readonly #options: SchedulerOptions;
  readonly #loop: Loop;
  readonly #reviewer: Reviewer;
  #stopListening: (() => void) | undefined;
  #stint: UptimeWindow | undefined;
  #recorded: Uptime | undefined;
  #outlook: NextDue = { frequent: null, others: null, review: null };
  /** The database's time less this process's monotonic one, as last seen. */
  #offset = 0;
  #batches = 0;
  #lockedTries = 0;

  constructor(node: Node, options: SchedulerOptions) {
    this.#node = node;
    this.#options = options;
    this.#reviewer = new Reviewer(node);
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
    await this.pause().catch(() => {});
  }

  /** Ends the stint: what falls due from now until the next pass is overdue. */
  async pause(): Promise<void> {
    const [stint, now] = [this.#stint, this.#estimateNow()];
    this.#stint = undefined;
    if (!stint?.lastsTo(now)) return;
    stint.sleeps(Math.floor(now), 0);
    await this.#recordUptime(stint, true);
  }

  /** Gives the milliseconds until there is more to do. */
  async pass(): Promise<number> {
    const { scope, timers } = this.#node;
    const { labels } = this.#options;
    const tried = await this.#workOnWhatIsDue();
    const { now, outlook } = await scope.read(function* ({ now }) {
      return { now, outlook: yield* readNextDue(labels) };
    });
    this.#offset = now - performance.now();
    this.#outlook = outlook;
    let next = firstOf(outlook);
    if (tried || next > now) this.#options.onWorking?.();
    const stint = this.#stint?.lastsTo(now)
      ? this.#stint
      : this.#adopt(await scope.write(beginStint));
    if (next > now) stint.worked(now, false);
    if (tried && !tried.more && next <= tried.now) {
      const later = firstOf(await this.#node.database.read(() => readNextDue(labels, tried.now)));
      next = Math.min(later, now + Math.min(500, LOCKED_RETRY_MS * ++this.#lockedTries));
    } else this.#lockedTries = 0;
    stint.sleeps(now, Math.min(Math.max(0, next - now), timers.maxInterval));
    await this.#recordUptime(stint, false);
    return Math.max(0, next - this.#estimateNow());
  }

  #estimateNow(): Instant {
    return this.#node.database.clock?.now() ?? performance.now() + this.#offset;
  }

  /** Goes by the last outlook, to save a look just when time matters. The database has the last word. */
  async #workOnWhatIsDue(): Promise<{ now: Instant; more: boolean } | undefined> {
    const last = this.#stint;
    // A timer may fire a millisecond early, and the estimate lags by half a round trip.
    const soon = this.#estimateNow() + 1;
    if (!last || firstOf(this.#outlook) > soon) return undefined;
    const moreReviews =
      (this.#outlook.review ?? Infinity) <= soon && (await this.#reviewer.review());
    const { labels } = this.#options;
    // Every other batch of a backlog serves what fell due last, so that it need not wait for all.
    const newestFirst = this.#batches % 2 === 1;
    const { now, begun, fired } = await this.#node.scope.write(function* (context) {
      const { now } = context;
      // Begun here, as on an event loop whose every turn is slow none would last to the next pass.
      const begun = last.lastsTo(now) ? undefined : yield* beginStint(context);
      const moment = (begun?.stint ?? last).momentAt(now);
      return { now, begun, fired: yield* fireDue(context, moment, labels, newestFirst) };
    });
    const stint = begun ? this.#adopt(begun) : last;
    const more = moreReviews || fired.more;
    this.#batches = fired.more ? this.#batches + 1 : 0;
    stint.worked(now, more);
    this.#report(fired);
    return { now, more };
  }

  #adopt({ stint, mended }: Beginning): UptimeWindow {
    if (mended) this.#node.logger.warn({}, mended);
    this.#stint = stint;
    return stint;
  }

  async #recordUptime(stint: UptimeWindow, always: boolean): Promise<void> {
    const { labels } = this.#options;
    const uptime = stint.toUptime(this.#node.id, labels && JSON.stringify(labels));
    const last = this.#recorded;
    const same =
      last?.id === uptime.id && (last.backlogSince === null) === (uptime.backlogSince === null);
    if (!always && same && uptime.seenAt - last.seenAt < UPTIME_EVERY_MS) return;
    await this.#node.database.writeOnce(() => writeUptime(uptime));
    this.#recorded = uptime;
  }

  #report({ due, batch }: Fired): void {
    const { events, logger } = this.#node;
    if (batch.skips.length === 0 && !events.has("schedule.fired")) return;
    const byId = new Map(due.map((schedule) => [schedule.id, schedule]));
    const eventOf = (run: { scheduleId: string | null; scheduledFor: Instant }): ScheduleEvent => {
      const { name, tenant, task } = byId.get(run.scheduleId as string) as DueSchedule;
      return { schedule: name, tenant, task, scheduledFor: new Date(run.scheduledFor) };
    };
    for (const skip of batch.skips) {
      const event = { ...eventOf(skip), reason: skip.reason as string };
      logger.warn(
        { schedule: event.schedule, tenant: event.tenant, reason: event.reason },
        "occurrences skipped",
      );
      events.emit("schedule.skipped", event);
    }
    for (const run of batch.runs) events.emit("schedule.fired", eventOf(run));
  }
}
