// How long each kind of record is kept, for one tenant.
import { durationMs } from "../timing/duration.js";
import { DAY } from "../timing/gregorian.js";
import type { Settings } from "./settings.js";
import type { Retention } from "./tenant.js";

/** In milliseconds; `Infinity` is for ever. */
export interface Kept {
  finished: number;
  failed: number;
  schedules: number;
  changes: number;
}

const BY_DEFAULT: Kept = {
  finished: 7 * DAY,
  failed: 30 * DAY,
  schedules: Infinity,
  changes: Infinity,
};

export function keptFor(settings: Settings, tenant: { id: string; quotas: string }): Kept {
  return overlay(overlay(BY_DEFAULT, settings.retention), settings.quotas(tenant).retention);
}

function overlay(base: Kept, retention: Retention | null | undefined): Kept {
  const given =
    typeof retention === "string" ? { finished: retention, failed: retention } : retention;
  const read = (text: string | undefined) => (text ? durationMs(text, "retention") : null);
  const finished = read(given?.finished) ?? base.finished;
  return {
    finished,
    // Unless it is asked for, a failure is never dropped sooner than a success.
    failed:
      read(given?.failed) ?? (given?.finished ? Math.max(base.failed, finished) : base.failed),
    schedules: read(given?.schedules) ?? base.schedules,
    changes: read(given?.changes) ?? base.changes,
  };
}
