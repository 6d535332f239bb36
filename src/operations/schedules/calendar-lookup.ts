// Which calendar a schedule's `calendar` means.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { CalendarRules } from "../../core/model/calendar.js";
import {
  overridesOf,
  type ScheduleOwnership,
  type ScheduleRecord,
} from "../../core/model/schedule.js";
import { ALL_TENANTS, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import { storable } from "../../core/model/text.js";
import { findCalendarDays } from "../../core/store/queries/calendars.js";
import type { TenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { PLAIN_WEEK } from "../../core/timing/filters/open-days.js";

type Naming = Pick<ScheduleSpec, "tenant" | "calendar">;

/** For a source, which never fires; each copy has the days of its own tenant. */
export const EACH_TENANTS: CalendarRules = { ...PLAIN_WEEK, name: "each tenant's calendar" };

const keyOf = (tenant: string, name: string) => `${tenant}\n${name}`;

export class CalendarLookup {
  readonly #known: ReadonlyMap<string, CalendarRules>;

  constructor(known: ReadonlyMap<string, CalendarRules>) {
    this.#known = known;
  }

  /** Undefined for a schedule with no calendar. Throws if the one that it names is missing. */
  of(
    spec: Naming,
    ownership: ScheduleOwnership,
    tenant: TenantRules | undefined,
  ): CalendarRules | undefined {
    if (spec.calendar === null) return undefined;
    if (spec.calendar === "tenant") {
      if (spec.tenant === ALL_TENANTS) return EACH_TENANTS;
      return tenant?.calendar == null ? PLAIN_WEEK : this.named(spec.tenant, tenant.calendar);
    }
    // A copy uses the operator's calendar, so that a tenant cannot stop it with one of the same name.
    const bySource = ownership.sourceId !== null && !overridesOf(ownership).includes("calendar");
    return this.named(bySource ? ALL_TENANTS : spec.tenant, spec.calendar);
  }

  /** The tenant's own comes before the operator's. */
  named(tenant: string, name: string): CalendarRules {
    const found = this.#known.get(keyOf(tenant, name)) ?? this.#known.get(keyOf(ALL_TENANTS, name));
    if (found) return found;
    throw unknownCalendar(name);
  }
}

export function unknownCalendar(name: unknown): TidebeatError {
  const message = `calendar: there is no calendar ${quote(name)}; add it first (tidebeat calendar add)`;
  return new TidebeatError("not_found", message, { field: "calendar" });
}

/**
 * Reads every calendar that the specs may mean, with no statement if they name none. With `steady`,
 * none of those calendars can be changed or removed until the transaction ends.
 */
export function* lookUpCalendars(
  specs: readonly Naming[],
  tenants: ReadonlyMap<string, TenantRules>,
  steady = false,
): Work<CalendarLookup> {
  const [owners, names] = [new Set([ALL_TENANTS]), new Set<string>()];
  for (const { tenant, calendar } of specs) {
    const name = calendar === "tenant" ? tenants.get(tenant)?.calendar : calendar;
    // Plain SQL may have written anything.
    if (typeof name !== "string" || typeof tenant !== "string") continue;
    owners.add(tenant);
    names.add(storable(name));
  }
  const asked = {
    tenant: [...owners],
    name: [...names],
    lock: steady ? ("share" as const) : undefined,
  };
  const found = names.size === 0 ? [] : yield* findCalendarDays(asked);
  return new CalendarLookup(
    new Map(
      found.map(({ tenant, name, days, ...edited }) => [
        keyOf(tenant, name),
        { name, days, edited },
      ]),
    ),
  );
}

/**
 * Whether the row begins to use its calendar with this save. An edit of that calendar would not see
 * the row yet, so the save must lock the calendar.
 */
export function entersCalendar({ before, spec }: { before: ScheduleRecord | null; spec: Naming }) {
  if (spec.calendar === null) return false;
  const named = before?.calendar === spec.calendar && before.tenant === spec.tenant;
  return !named || before.status === "retired";
}

/** Throws if one of the tenants names a calendar that it cannot use. */
export function* checkTenantCalendars(tenants: readonly TenantRules[]): Work<void> {
  const specs = tenants.map(({ id }) => ({ tenant: id, calendar: "tenant" }));
  const byId = new Map(tenants.map((tenant) => [tenant.id, tenant]));
  const calendars = yield* lookUpCalendars(specs, byId, true);
  for (const { id, calendar } of tenants) if (calendar !== null) calendars.named(id, calendar);
}
