/** What the followers of one database share, and the turn that lets one of them work at a time. */
import { holdSchedules } from "../../core/store/queries/schedule-holds.js";
import {
  deleteSharedValue,
  lock,
  readSharedValue,
  writeSharedValues,
} from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context } from "../../operations/scope/scope.js";
import type { Hold } from "./hold.js";
import { celeryOwners } from "./owners.js";

const STATE_KEY = "follow";

export interface FollowState {
  hold: Hold;
  /** Only the holder of the turn works. Otherwise an older reading could undo a newer one. */
  turn: { id: string; until: Instant } | null;
  /** Until when a follower of each kind counts as running. */
  liveUntil: Instant;
  shadowUntil: Instant;
}

/** Also keeps out other followers, and imports, until the transaction ends. */
export function* lockFollowState(): Work<FollowState | undefined> {
  yield* lock(STATE_KEY);
  const text = yield* readSharedValue(STATE_KEY);
  return text === undefined ? undefined : JSON.parse(text);
}

/** Null ends following. The schedules are held, or let go, in the same transaction. */
export function* saveFollowState(
  context: Context,
  before: FollowState | undefined,
  state: FollowState | null,
): Work<void> {
  const reason = state?.hold.reason ?? null;
  if (reason !== (before?.hold.reason ?? null)) yield* holdSchedules(celeryOwners(context), reason);
  if (state) yield* writeSharedValues([[STATE_KEY, JSON.stringify(state)]]);
  else yield* deleteSharedValue(STATE_KEY);
}
