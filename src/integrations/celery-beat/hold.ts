/**
 * Pure: whether a follower may fire, or must leave that to beat.
 *
 * Silence proves nothing, since beat saves its runs only every three minutes and may have nothing
 * due. So the follower waits for an occurrence that beat should have fired, asks beat to save what
 * it has, and takes over only when nothing comes. It asks twice, because a beat that is a little
 * late has nothing to save at the first time of asking, and fires just afterwards.
 */
import { quote } from "../../core/errors/tidebeat-error.js";
import type { Instant } from "../../core/timing/instant.js";

export interface Hold {
  mode: "shadow" | "holding" | "live";
  /** Why nothing fires; null when live. */
  reason: string | null;
  /** When the follower began to wait without having seen beat, which may have only just started. */
  since: Instant | null;
  beatSeenAt: Instant | null;
  /** The times at which beat was asked to save, and has not answered. */
  asked: Instant[];
  /** When it last answered. Being asked makes beat reload, so it is not asked again at once. */
  answeredAt: Instant | null;
}

export interface Signs {
  /** Just before Django's tables were read. */
  now: Instant;
  /** A schedule that beat has fired since the last reading. */
  fired: string | undefined;
  /** Beat is connected, or has just started. */
  present: boolean;
  /** The tables show that beat has ever run on them. */
  everRan: boolean;
}

const SHADOWING = "shadowing Celery beat: nothing is sent; start without --shadow to take over";
const UNTIL = "Tidebeat takes over once beat leaves an occurrence unfired";
const UNSURE = `holding back in case Celery beat is still running; ${UNTIL}`;

const NO_HOLD: Hold = {
  mode: "live",
  reason: null,
  since: null,
  beatSeenAt: null,
  asked: [],
  answeredAt: null,
};

/** A follower's state before it has read anything. */
export function openingHold(stored: Hold | undefined, shadow: boolean, now: Instant): Hold {
  const hold = stored ?? NO_HOLD;
  if (shadow) return { ...hold, mode: "shadow", reason: SHADOWING, asked: [] };
  if (stored && stored.mode !== "shadow") return stored;
  return { ...hold, mode: "holding", reason: UNSURE, since: now };
}

export function nextHold(hold: Hold, signs: Signs, holdForMs: number): Hold {
  const { now, fired, present } = signs;
  if (fired !== undefined || present) {
    if (hold.mode === "shadow") return { ...hold, beatSeenAt: now };
    const sign = fired === undefined ? "is running" : `is still firing, as with ${quote(fired)}`;
    const stated = hold.mode === "holding" && hold.reason !== UNSURE;
    return {
      mode: "holding",
      reason: stated
        ? hold.reason
        : `holding back because Celery beat ${sign}; stop beat. ${UNTIL}`,
      since: null,
      beatSeenAt: now,
      asked: [],
      answeredAt: hold.asked.length === 0 ? hold.answeredAt : now,
    };
  }
  if (hold.mode !== "holding") return hold;
  const [, again] = hold.asked;
  const unanswered = again !== undefined && now - again >= holdForMs;
  return unanswered || (!signs.everRan && hold.beatSeenAt === null) ? NO_HOLD : hold;
}

/** Never right after a sign of beat: a change announced while it saves makes it lose a run. */
export function mayAsk(hold: Hold, now: Instant, holdForMs: number): boolean {
  const [first, again] = hold.asked;
  if (hold.mode !== "holding" || again !== undefined || hold.beatSeenAt === now) return false;
  if (first !== undefined) return now - first >= holdForMs / 2;
  return hold.answeredAt === null || now - hold.answeredAt >= holdForMs;
}
