// Sentry's `monitor_beat_tasks`. In beat it names a monitor in each message's headers, and in the
// worker it reads them and checks in when the task ends. We write the same headers.
import { randomUUID } from "node:crypto";
import { isFollowed, isImported } from "../../../core/model/owner.js";
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { durationMs } from "../../../core/timing/duration.js";
import { DAY, HOUR, MINUTE } from "../../../core/timing/gregorian.js";
import { isFromPython } from "../beat-names.js";

interface MonitorConfig {
  schedule: { type: "crontab"; value: string } | { type: "interval"; value: number; unit: string };
  timezone: string;
}

export const MONITORED_FIELDS = ["managedBy", "cron", "every", "timing"] as const;

type FiringSchedule = Pick<ScheduleRecord, (typeof MONITORED_FIELDS)[number]>;

const UNITS = [
  ["day", DAY],
  ["hour", HOUR],
  ["minute", MINUTE],
] as const;

/**
 * Undefined for a timing that Sentry cannot monitor, and for a schedule that did not come from
 * beat, as Sentry charges for each monitor.
 */
export function monitorConfigOf(schedule: FiringSchedule): MonitorConfig | undefined {
  const isBeats = isFollowed(schedule) || isImported(schedule) || isFromPython(schedule);
  const { cron, every, timing } = schedule;
  if (!isBeats || timing === null) return undefined;
  try {
    const timezone = readTiming(timing).zone;
    if (cron?.split(" ").length === 5)
      return { schedule: { type: "crontab", value: cron }, timezone };
    const length = every === null ? 0 : durationMs(every, "every");
    // Sentry's SDK rounds 90 minutes down to an hour, and its monitor then reports misses.
    const [unit, size = 1] =
      UNITS.find(([unit, size]) => length % size === 0 || unit === "minute") ?? [];
    if (!unit || length < MINUTE) return undefined;
    return { schedule: { type: "interval", value: Math.ceil(length / size), unit }, timezone };
  } catch {
    // It was edited in plain SQL since it fired, or counts in months. The run must go all the same.
    return undefined;
  }
}

/** As `exclude_beat_tasks`: each pattern must fit the end of the name. */
export function isExcluded(name: string, patterns: readonly string[]): boolean {
  return patterns.some((pattern) => {
    try {
      return new RegExp(pattern.endsWith("$") ? pattern : `${pattern}$`).test(name);
    } catch {
      return pattern === name;
    }
  });
}

/** Each value is JSON text. */
export function monitorHeaders(slug: string, config: MonitorConfig): [string, string][] {
  const headers = {
    "sentry-monitor-slug": slug,
    "sentry-monitor-config": config,
    "sentry-monitor-check-in-id": randomUUID().replaceAll("-", ""),
    "sentry-monitor-start-timestamp-s": (Date.now() / 1000).toFixed(3),
  };
  return Object.entries(headers).map(([name, value]) => [name, JSON.stringify(value)]);
}
