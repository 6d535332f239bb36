// Pure: prepares an edit for next-state.ts when the schedule's days may have changed, whether its
// calendar was edited or it was given another. core/timing/filters/pins.ts says what can go wrong.
import { quote } from "../../core/errors/tidebeat-error.js";
import type { CalendarRules } from "../../core/model/calendar.js";
import type { ChangeRecord } from "../../core/model/change.js";
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { BoundedCache } from "../../core/timing/bounded-cache.js";
import { FILTER_FIELDS } from "../../core/timing/filters/filter-fields.js";
import { dayWords } from "../../core/timing/filters/filters.js";
import { lostInChange, pinsAfterChange } from "../../core/timing/filters/pins.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";
import { checkFiltersFire, type TimingSpec } from "../../core/timing/timing.js";
import { EACH_TENANTS } from "./calendar-lookup.js";
import { type Dropped, dropRange } from "./dropped.js";
import type { PlannedEdit } from "./next-state.js";

/** The schedules of a calendar are mostly alike, so each question is answered once for all of them. */
function remembered<Given extends unknown[], Answer>(answer: (...given: Given) => Answer) {
  const answers = new BoundedCache(200, (key: string) => answer(...(JSON.parse(key) as Given)));
  return (...given: Given) => answers.get(JSON.stringify(given));
}

function onCalendar(timing: string, anchor: Instant) {
  const { rule } = readTiming(timing);
  return rule.filters?.onCalendar(rule.unfiltered(anchor)) ?? null;
}

/** How two plans differ. Pins mean something only between plans that count the same occurrences. */
const compare = remembered((oldText: string, freshText: string) => {
  const [old, fresh] = [oldText, freshText].map((text): TimingSpec => JSON.parse(text)) as [
    TimingSpec,
    TimingSpec,
  ];
  const restOf = ({ calendar, onClosedDay, workday, pins, ...rest }: TimingSpec) =>
    JSON.stringify(rest);
  const daysOf = (spec: TimingSpec) =>
    JSON.stringify([spec.calendar?.days, spec.onClosedDay, spec.workday]);
  const sameRhythm = readTiming(oldText).rhythm === readTiming(freshText).rhythm;
  return {
    related: sameRhythm && !!old.calendar && !!fresh.calendar && !old.workday === !fresh.workday,
    sameDays: daysOf(old) === daysOf(fresh),
    sameRest: restOf(old) === restOf(fresh),
  };
});

const pinned = remembered((old: string, fresh: string, anchor: Instant, last: Instant | null) => {
  const [from, to] = [onCalendar(old, anchor), onCalendar(fresh, anchor)];
  if (!from || !to) return fresh;
  const pins =
    compare(old, fresh).sameDays || last === null ? from.pins : pinsAfterChange(from, to, last);
  return pins.length === 0 ? fresh : JSON.stringify({ ...JSON.parse(fresh), pins });
});

/** Alike schedules differ in their anchors, which only some timings use. */
const anchorOf = ({ timing, anchorAt }: ScheduleRecord) =>
  readTiming(timing as string).rule.anchored ? (anchorAt as Instant) : 0;

/** The new plan, with what has fired already kept in its place. */
function withPins(before: ScheduleRecord | null, timing: string): string {
  if (!before?.timing || before.timing === timing || !readTiming(timing).calendar) return timing;
  if (!compare(before.timing, timing).related) return timing;
  return pinned(before.timing, timing, anchorOf(before), before.lastOccurrence);
}

type Moments = Parameters<typeof lostInChange>[2];

const findLost = remembered((old: string, fresh: string, anchor: Instant, moments: Moments) => {
  const [from, to] = [onCalendar(old, anchor), onCalendar(fresh, anchor)];
  const lost = from && to ? lostInChange(from, to, moments) : [];
  const ranges = lost.flatMap(({ first, last, wasOn, moved }) => {
    const timing = readTiming(moved ? fresh : old).rule.from(anchor);
    const why = moved
      ? `a change of its calendar moved it from ${dayWords(wasOn)} into the past`
      : "its calendar closed that day before a scheduler had fired it";
    return dropRange(timing, timing.nextAfter(first - 1) ?? Infinity, last, why) ?? [];
  });
  // Occurrences that land on one instant are one.
  return [...new Map(ranges.map((range) => [range.from, range])).values()];
});

/** Gives the edit to plan by, and the occurrences that the change of days loses. */
export function planOnCalendar(
  before: ScheduleRecord | null,
  given: PlannedEdit,
  calendar: CalendarRules | undefined,
): { edit: PlannedEdit; lost: Dropped[] } {
  if (!readTiming(given.timing).rule.filters) return { edit: given, lost: [] };
  const edit = { ...given, timing: withPins(before, given.timing) };
  const { timing, now } = edit;
  const { rule, rhythm } = readTiming(timing);
  const hasEnd = rule.traits.firesOnce === true || edit.spec.endAt !== null;
  // A holiday may take all that was left of a schedule that has an end. It then just ends.
  const mayEnd = hasEnd && before !== null && onlyDaysDiffer(before, edit);
  if (before?.timing !== timing && calendar !== EACH_TENANTS && !mayEnd) {
    const sameRhythm = before?.timing != null && readTiming(before.timing).rhythm === rhythm;
    checkFiltersFire(rule, (sameRhythm ? before.anchorAt : null) ?? now, now);
  }
  if (!before?.timing || !calendar || !goesOnFiring(before, edit)) return { edit, lost: [] };
  const { related, sameDays, sameRest } = compare(before.timing, timing);
  if (!related || sameDays || !sameRest) return { edit, lost: [] };

  // The change counts from when the calendar was edited, however long the row then waited.
  const waited =
    before.reviewAt !== null && readTiming(before.timing).calendar?.name === calendar.name;
  const calendarEdit = waited ? calendar.edited?.updatedAt : undefined;
  const editedAt = Math.min(now, before.planFrom ?? calendarEdit ?? now);
  const dueFrom = before.nextRunAt;
  // What was overdue by then is still owed, and catch-up decides about it.
  const planFrom = Math.min(editedAt, (dueFrom ?? Infinity) - 1);
  const settled = Math.max(planFrom, before.lastOccurrence ?? MIN_INSTANT);
  const lost =
    dueFrom === null || before.held !== null
      ? []
      : findLost(before.timing, timing, anchorOf(before), { dueFrom, settled, editedAt });
  // A one-off that is past would otherwise fire at its next edit.
  const only = rule.traits.firesOnce ? readTiming(timing).first() : null;
  const lastOccurrence = only !== null && only <= settled ? only : undefined;
  return { edit: { ...edit, carried: { planFrom, lastOccurrence } }, lost };
}

function onlyDaysDiffer(before: ScheduleRecord, { spec, timing }: PlannedEdit): boolean {
  const sameFields = FILTER_FIELDS.every((key) => before[key] === spec[key]);
  return sameFields && before.timing !== null && compare(before.timing, timing).sameRest;
}

function goesOnFiring({ status }: ScheduleRecord, edit: PlannedEdit): boolean {
  const { spec, retired, tenantPaused, now, carried } = edit;
  const resting = spec.pausedUntil !== null && Date.parse(spec.pausedUntil) > now;
  const stops = retired || tenantPaused || resting || !spec.enabled || spec.tenant === ALL_TENANTS;
  return (status === "active" || status === "ended") && !stops && carried === undefined;
}

/** For a schedule's change history. */
export interface CalendarCause {
  note: string;
  by: Pick<ChangeRecord, "actor" | "door"> | undefined;
}

const NOTE = "its calendar ";

export const isCalendarChange = ({ note }: Pick<ChangeRecord, "note">) =>
  note?.startsWith(NOTE) === true;

/** Undefined unless the days changed under a schedule whose `calendar` stayed the same. */
export function calendarCause(
  before: ScheduleRecord | null,
  record: ScheduleRecord,
  calendar: CalendarRules | undefined,
): CalendarCause | undefined {
  if (!calendar || !before?.timing || before.timing === record.timing) return undefined;
  const old = readTiming(before.timing).calendar;
  if (!old || old.days === calendar.days || before.calendar !== record.calendar) return undefined;
  if (old.name === calendar.name && calendar.edited) {
    const { actor, door } = calendar.edited;
    return { note: `${NOTE}${quote(calendar.name)} changed`, by: { actor, door } };
  }
  // Plain SQL that names another calendar has its own entry.
  if (record.calendar !== "tenant") return undefined;
  const now = calendar.name === null ? "Monday to Friday" : quote(calendar.name);
  return { note: `${NOTE}is now ${now}`, by: undefined };
}
