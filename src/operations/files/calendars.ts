// The calendars of a schedule file: applying them, and writing them out.
import { quote } from "../../core/errors/tidebeat-error.js";
import {
  CALENDAR_KEYS,
  type CalendarRecord,
  calendarSpecOf,
  readCalendar,
  storedSpec,
} from "../../core/model/calendar.js";
import { displayName } from "../../core/model/schedule.js";
import { ALL_TENANTS, tenantOrNull } from "../../core/model/schedule-spec.js";
import { type CalendarPlace, findCalendars } from "../../core/store/queries/calendars.js";
import type { Work } from "../../core/store/sql/work.js";
import { calendarPlace, lockCalendar, saveCalendar } from "../calendars/save.js";
import type { Context, Scope } from "../scope/scope.js";
import type { CalendarFileChange } from "./diff.js";
import { FileError } from "./file-error.js";
import { atItem, type FileItem } from "./read.js";
import { writtenValue } from "./written.js";

/** Leaves their schedules marked, for `replanBatch`. */
export function* applyCalendars(
  context: Context,
  items: readonly FileItem[],
): Work<CalendarFileChange[]> {
  const changes: CalendarFileChange[] = [];
  const lines = new Map<string, number>();
  for (const item of items) {
    try {
      const { name, tenant, spec } = readCalendar(item.input);
      const place = calendarPlace(context, name, tenant);
      const [key, { line }] = [JSON.stringify(place), item];
      if (lines.has(key)) {
        throw new FileError(
          line,
          `calendar ${quote(name)} is on line ${lines.get(key)} already; remove one`,
        );
      }
      lines.set(key, line);
      const before = yield* lockCalendar(place);
      const { action, fields } = yield* saveCalendar(context, place, before, spec);
      if (action === null) continue;
      const shown = { name, tenant: ownerOf(place), displayName: displayName(place) };
      changes.push({ action: before ? "updated" : "created", ...shown, line, fields });
    } catch (error) {
      throw atItem(error, item);
    }
  }
  return changes;
}

const ownerOf = ({ tenant }: CalendarPlace) => tenantOrNull(tenant);

/** The calendars that some schedules name: for each, the shared one and that of its tenant. */
export class NamedCalendars {
  readonly #keys = new Set<string>();

  add(schedules: readonly { tenant: string; calendar: string | null }[]): void {
    for (const { tenant, calendar } of schedules) {
      if (calendar !== null)
        this.#keys.add(`${tenant}\n${calendar}`).add(`${ALL_TENANTS}\n${calendar}`);
    }
  }

  has({ tenant, name }: CalendarPlace): boolean {
    return this.#keys.has(`${tenant}\n${name}`);
  }
}

const CALENDARS_PER_PART = 20;

/** A tenant gets only its own, as applying a shared one would make it a calendar of its own. */
export async function* writtenCalendars(scope: Scope, only: NamedCalendars | undefined) {
  let after: CalendarPlace | undefined;
  do {
    const page = await scope.read(({ tenant }) =>
      findCalendars({ tenant: tenant ?? undefined, after, limit: CALENDARS_PER_PART }),
    );
    const chosen = page.filter((record) => only?.has(record) ?? true);
    if (chosen.length > 0) yield chosen.map(writtenCalendar);
    after = page[CALENDARS_PER_PART - 1];
  } while (after);
}

/** The fields that are not at their defaults, each as JSON text. A region's dates are left out. */
function writtenCalendar(record: CalendarRecord): Map<string, string> {
  const [spec, blank] = [storedSpec(record), calendarSpecOf({})];
  const fields = new Map([["name", writtenValue(record.name)]]);
  if (ownerOf(record) !== null) fields.set("tenant", writtenValue(record.tenant));
  for (const key of CALENDAR_KEYS) {
    if (String(spec[key]) !== String(blank[key])) fields.set(key, writtenValue(spec[key]));
  }
  return fields;
}
