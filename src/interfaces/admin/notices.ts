// An action's outcome travels in the address as a code, so that no link can put words on a page.
import { counted } from "../../core/model/text.js";

const NOTICES = {
  saved: () => "Saved.",
  created: () => "Created.",
  reverted: () => "Reverted.",
  reset: () => "Reset.",
  paused: () => "Paused.",
  resumed: () => "Resumed.",
  removed: () => "Removed.",
  enabled: (count) => `Enabled ${counted(count, "schedule")}.`,
  disabled: (count) => `Disabled ${counted(count, "schedule")}.`,
  deleted: (count) => `Deleted ${counted(count, "schedule")}.`,
  enqueued: (count) => `Enqueued ${counted(count, "run")}.`,
  retried: (count) => `Retried ${counted(count, "run")}.`,
  cancelled: (count) => `Cancelled ${counted(count, "run")}.`,
  unticked: () => "Nothing was ticked, so nothing was done.",
} satisfies Record<string, (count: number) => string>;

export type Notice = keyof typeof NOTICES;

export function noticeOf(done = "", count = "1"): string | undefined {
  if (!Object.hasOwn(NOTICES, done) || !/^\d{1,12}$/.test(count)) return undefined;
  return NOTICES[done as Notice](Number(count));
}
