/** Followers take turns, each for one pass, so that any of them can stop at any time. */
import type { Work } from "../../../core/store/sql/work.js";
import type { Instant } from "../../../core/timing/instant.js";
import type { Context } from "../../../operations/scope/scope.js";
import { type FollowState, lockFollowState, saveFollowState } from "../follow-state.js";
import { openingHold } from "../hold.js";
import type { Amendments } from "./mirror.js";

/** Longer than the deadline for reading Django's tables. */
export const TURN_MS = 20_000;

export interface Turn {
  id: string;
  shadow: boolean;
  maxInterval: number;
  /** The follower is stopping. */
  last: boolean;
}

/** What a pass has done in Django's database. */
export interface Outcome {
  asked: boolean;
  memos: Amendments;
}

/**
 * Takes the turn if it is free, and gives the current time. A shadow never blocks a live follower.
 */
export function* takeTurn(context: Context, claim: Turn): Work<Instant | "taken" | "superseded"> {
  const { now } = context;
  const state = yield* lockFollowState();
  if (claim.shadow && state && state.liveUntil > now) return "superseded";
  // A turn that ends too far in the future was taken before the clock stepped back, so ignore it.
  const left = (state?.turn?.until ?? now) - now;
  if (left > 0 && left <= TURN_MS + 1_000) return "taken";
  const runningUntil = claim.last ? 0 : now + claim.maxInterval + TURN_MS;
  yield* saveFollowState(context, state, {
    hold: openingHold(state?.hold, claim.shadow, now),
    turn: { id: claim.id, until: now + TURN_MS },
    liveUntil: claim.shadow ? 0 : runningUntil,
    shadowUntil: claim.shadow ? runningUntil : 0,
  });
  return now;
}

/** Another follower has taken over, since this one's turn ran out. */
export class TurnLost extends Error {}

/** Gives the state, and extends the turn so that it lasts while the pass makes progress. */
export function* keepTurn(context: Context, claim: Turn): Work<FollowState> {
  const state = yield* lockFollowState();
  if (state?.turn?.id !== claim.id) throw new TurnLost();
  if (state.turn.until - context.now > TURN_MS * 0.75) return state;
  const kept = { ...state, turn: { id: claim.id, until: context.now + TURN_MS } };
  yield* saveFollowState(context, state, kept);
  return kept;
}

export function* endTurn(context: Context, claim: Turn, asked: boolean): Work<void> {
  const state = yield* lockFollowState();
  if (state?.turn?.id !== claim.id) return;
  const hold = asked ? { ...state.hold, asked: [...state.hold.asked, context.now] } : state.hold;
  yield* saveFollowState(context, state, { ...state, hold, turn: null });
}
