// Pure: what a change of calendar does to the occurrences around the present.
//
// A change can move an occurrence across the present, either way. Suppose that the 31st is a
// holiday, so the month is closed on the 28th, and that the holiday is taken out on the 29th. The
// new calendar alone would close the month again on the 31st. So what has fired is pinned: the
// plan notes where it was, and leaves it out of its new day. If instead the holiday is added on the
// 29th, the occurrence moves into the past unfired, and must be recorded as skipped.
import type { Instant } from "../instant.js";
import { type DayPart, END_OF_DAY } from "./day-times.js";
import type { OnCalendar, Pin } from "./on-calendar.js";
import type { Slot } from "./placement.js";

/** How far before the last firing occurrences are pinned. Older ones follow the new calendar. */
const PINNED_DAYS = 62;

interface Move {
  from: Slot;
  /** Null if the new calendar drops it. */
  to: Slot | null;
}

/** The slots that either calendar puts on these days or the next firing day, and that differ. */
function movesBetween(old: OnCalendar, fresh: OnCalendar, firstDay: number, lastDay: number) {
  const keys = new Set<Slot["key"]>();
  for (const { placement } of [old, fresh]) {
    for (let day = placement.firingDayFrom(firstDay, 1); day !== null; ) {
      for (const { key } of placement.slotsOn(day)) keys.add(key);
      day = day > lastDay ? null : placement.firingDayFrom(day + 1, 1);
    }
  }
  return [...keys].flatMap((key): Move[] => {
    const [from, to] = [old.placement.slotOf(key), fresh.placement.slotOf(key)];
    return from === null || from.day === to?.day ? [] : [{ from, to }];
  });
}

/** The pins for the new calendar, where all up to `last` has been fired or skipped. */
export function pinsAfterChange(old: OnCalendar, fresh: OnCalendar, last: Instant): Pin[] {
  const { times } = old;
  const lastDay = times.dayAt(last);
  const firstDay = lastDay - PINNED_DAYS;
  const pins = old.pins.filter(
    ({ key, day }) => Math.max(day, fresh.placement.slotOf(key)?.day ?? day) >= firstDay,
  );
  for (const { from: slot } of movesBetween(old, fresh, firstDay, lastDay)) {
    const part = old.partOf(slot);
    const ends = times.endsOf(part);
    if (ends === null || ends[0] > last) continue;
    const to = ends[1] <= last ? END_OF_DAY : times.timeOn(slot.day, last);
    pins.push({ ...part, to, key: slot.key });
  }
  return pins;
}

/** Occurrences that will not fire, from `first` to `last`. */
interface Lost {
  first: Instant;
  last: Instant;
  /** The day on which they were to fire. */
  wasOn: number;
  /** True if they moved to these instants; false if they were due at them, and are now dropped. */
  moved: boolean;
}

/**
 * What the old calendar still owed from `dueFrom` on, and the new one never fires: it puts them at or
 * before `settled`, or it drops them though they were due by `editedAt`.
 */
export function lostInChange(
  old: OnCalendar,
  fresh: OnCalendar,
  { dueFrom, settled, editedAt }: Record<"dueFrom" | "settled" | "editedAt", Instant>,
): Lost[] {
  const { times } = old;
  const firstDay = times.dayAt(Math.min(dueFrom, editedAt)) - PINNED_DAYS;
  return movesBetween(old, fresh, firstDay, times.dayAt(editedAt)).flatMap(({ from, to }) => {
    const owed = (part: DayPart) => ({
      ...part,
      from: Math.max(part.from, times.timeOn(from.day, dueFrom - 1) + 1),
    });
    if (owed(old.partOf(from)).from > END_OF_DAY) return [];
    const part = owed(to ? fresh.partOf(to) : old.partOf(from));
    const first = times.endsOf(part)?.[0] ?? null;
    const last = times.find(part, to ? settled : editedAt, -1);
    if (first === null || last === null) return [];
    return [{ first, last, wasOn: from.day, moved: to !== null }];
  });
}
