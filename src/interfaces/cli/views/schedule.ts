import type { Change } from "../../../core/model/change.js";
import type { FieldOffer } from "../../../core/model/field-kinds.js";
import { jsonTextOf } from "../../../core/model/json.js";
import type { Schedule } from "../../../core/model/schedule.js";
import { offeredFields } from "../../../core/model/schedule-fields.js";
import { clip, snakeCase } from "../../../core/model/text.js";
import type { Line } from "../output.js";
import type { Listing } from "./listing.js";
import { details } from "./table.js";
import { jsonOf, relative, stateOf, warningLines, when } from "./words.js";

export const scheduleListing = (now: number): Listing<Schedule> => ({
  noun: "schedule",
  columns: {
    name: ({ displayName }) => displayName,
    task: ({ task }) => task,
    status: ({ status }) => stateOf(status),
    "next run": ({ nextRunAt, zone, tenants }) =>
      tenants === null ? when(nextRunAt, now, zone) : "in each tenant",
    "last run": ({ lastRunAt }) => relative(lastRunAt, now),
    runs: ({ runCount }) => runCount,
    timing: ({ summary, problem }) => clip(problem ? `${summary}: ${problem}` : summary, 120),
  },
});

/** What a command says of a schedule that it has written. */
export function scheduleSaved(done: string, schedule: Schedule, now: number): Line[] {
  return [
    `${done} "${schedule.displayName}": ${schedule.summary}.`,
    whatComesNext(schedule, now),
    ...warningLines(schedule.warnings),
  ];
}

function whatComesNext(schedule: Schedule, now: number): string {
  const { status, problem, nextRunAt, pausedUntil, enabled, zone, tenants } = schedule;
  if (status === "paused" && enabled && pausedUntil) {
    return `It is paused until ${when(pausedUntil, now, zone)}.`;
  }
  if (status === "active" && tenants !== null) return "It fires through its tenants' copies.";
  if (nextRunAt) return `Next run: ${when(nextRunAt, now, zone)}.`;
  return `It ${status === "ended" ? "has" : "is"} ${status}${problem ? `: ${problem}` : "."}`;
}

export function scheduleDetails(schedule: Schedule, now: number): Line[] {
  const time = (date: Date | null) => when(date, now, schedule.zone);
  const { timezone, zone, tenants, labels, managedBy } = schedule;
  const offered = (group: FieldOffer["group"]) =>
    Object.fromEntries(
      offeredFields(group).map(({ key }) => {
        const value = schedule[key];
        const text = value instanceof Date ? time(value) : [value ?? []].flat().join(", ");
        return [snakeCase(key).replaceAll("_", " "), value === false ? null : text];
      }),
    );
  return details({
    name: schedule.name,
    tenant: schedule.tenant,
    tenants: [tenants ?? []].flat().join(", "),
    description: schedule.description,
    status: stateOf(schedule.status),
    problem: schedule.problem,
    task: schedule.task,
    input: jsonOf(schedule, "input"),
    args: jsonOf(schedule, "args"),
    timing: schedule.summary,
    warnings: schedule.warnings.join(". "),
    every: schedule.every,
    aligned: schedule.aligned ? "true" : null,
    cron: schedule.cron,
    days: schedule.days,
    dialect: schedule.dialect,
    solar: schedule.solar,
    latitude: schedule.latitude,
    longitude: schedule.longitude,
    shift: schedule.shift,
    at: time(schedule.at),
    rrule: schedule.rrule,
    timezone: timezone === zone || tenants !== null ? timezone : `${timezone} (${zone})`,
    "start at": time(schedule.startAt),
    "end at": time(schedule.endAt),
    ...offered("timing"),
    except: schedule.except.join(", "),
    "next run": time(schedule.nextRunAt),
    "last run": time(schedule.lastRunAt),
    runs: schedule.runCount,
    ...offered("policies"),
    "paused until": time(schedule.pausedUntil),
    "expires in": schedule.expiresIn,
    queue: schedule.queue,
    priority: schedule.priority,
    exchange: schedule.exchange,
    "routing key": schedule.routingKey,
    headers: jsonOf(schedule, "headers"),
    labels: Object.entries(labels)
      .map(([key, value]) => `${key}=${value}`)
      .join(", "),
    "managed by": managedBy,
    editable: schedule.editable ? "true" : null,
    overrides: schedule.overrides.join(", "),
    version: schedule.version,
    updated: time(schedule.updatedAt),
  });
}

/** "every: "1h" → "2h"" */
function fieldChange(change: { field: string; from: unknown; to: unknown }): string {
  const side = (key: "from" | "to") =>
    change[key] == null ? "none" : clip(jsonTextOf(change, key).replace(/\n\s*/g, " "), 200);
  return `${change.field}: ${side("from")} → ${side("to")}`;
}

export const changeListing = (now: number): Listing<Change> => ({
  noun: "change",
  columns: {
    version: ({ version }) => version,
    when: ({ at }) => when(at, now),
    who: ({ actor }) => actor,
    door: ({ door }) => door,
    action: ({ action }) => stateOf(action),
    fields: ({ fields, note }) => [...fields.map(fieldChange), ...(note ? [note] : [])].join("; "),
  },
});
