// Pure: how a tenant's copy follows its source, and where it may depart from it.

import { quote, TidebeatError, unlessInvalid } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { overridesOf, type ScheduleRecord } from "../../core/model/schedule.js";
import { type SpecField, tenantChoiceOf } from "../../core/model/schedule-fields.js";
import {
  changedFields,
  pickFields,
  recheckSpec,
  type ScheduleSpec,
} from "../../core/model/schedule-spec.js";
import { parseInstant } from "../../core/timing/instant.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import type { Draft } from "./draft.js";

export const PAUSE_FIELDS: readonly SpecField[] = ["enabled", "pausedUntil"];

const FIXED_FIELDS: readonly SpecField[] = ["name", "tenant", "tenants", "editable"];

/** A copy's overrides, with these fields of a pause among them. */
export function withPause(copy: ScheduleRecord, fields: readonly SpecField[]): SpecField[] {
  return [...new Set([...overridesOf(copy), ...fields])].sort();
}

/** A pause by plain SQL is a copy's own, even before a scheduler has noted it. */
export function hasUnnotedPause({ sourceId, enabled, status }: ScheduleRecord): boolean {
  return sourceId !== null && !enabled && status === "active";
}

/** A source, read once for all of its copies. */
export class Source {
  readonly record: ScheduleRecord;
  readonly #spec: ScheduleSpec;
  /** Null where it is for all tenants. */
  readonly listed: ReadonlySet<string> | null;

  constructor(record: ScheduleRecord) {
    this.record = record;
    this.#spec = recheckSpec(record);
    const choice = tenantChoiceOf(this.#spec.tenants ?? "[]");
    this.listed = typeof choice === "string" ? null : new Set(choice);
  }

  /** The copies of an invalid source stay as they were. */
  static of(record: ScheduleRecord | undefined): Source | undefined {
    if (!record || record.status === "invalid") return undefined;
    return unlessInvalid(() => new Source(record));
  }

  reaches(tenant: string): boolean {
    return this.listed?.has(tenant) ?? (tenant !== PUBLIC_TENANT || this.#spec.tenants !== "all");
  }

  /** The tenant's copy as it should be, keeping these fields of `own`. */
  draftFor(
    tenant: string,
    before: ScheduleRecord | null,
    wanted: readonly SpecField[] = before ? this.#keptBy(before) : [],
    own: ScheduleSpec | null = before,
  ): Draft {
    // An owner that keeps a memo for each copy, as with Django's rows, can make one depart too.
    const mayDepart = this.#spec.editable || before?.memo != null;
    const overrides = wanted.filter((key) => {
      if (key === "enabled") return own?.enabled === false;
      return key === "pausedUntil" ? this.#endsSooner(own?.pausedUntil) : mayDepart;
    });
    const { id, managedBy, status, held } = this.record;
    return {
      before,
      spec: { ...this.#spec, tenant, tenants: null, ...(own && pickFields(own, overrides)) },
      ownership: { sourceId: id, managedBy, held, overrides: overrides.join() || null },
      retired: status === "retired",
      lenient: true,
    };
  }

  /** The fields in which a copy departs from this source, once these have been changed too. */
  overridesAfter(copy: ScheduleRecord, changed: readonly SpecField[]): SpecField[] {
    const departures = changed.filter((key) => !PAUSE_FIELDS.includes(key));
    const [field] = departures.filter((key) => !this.#spec.editable || FIXED_FIELDS.includes(key));
    if (field) {
      const why = FIXED_FIELDS.includes(field) ? "" : ", which is not editable";
      throw new TidebeatError(
        "forbidden",
        `${field}: this is a tenant's copy of ${quote(this.record.name)}${why}; it can be paused, ` +
          "and the operator can edit the source",
        { field },
      );
    }
    // A timing is overridden whole, or a later edit of the source could leave the copy with two.
    const timing = TIMING_FIELDS.some((key) => departures.includes(key)) ? TIMING_FIELDS : [];
    return [...new Set([...this.#keptBy(copy), ...changed, ...timing])].sort();
  }

  /** What plain SQL has changed in a copy. */
  departuresOf(copy: ScheduleRecord): SpecField[] {
    const { spec } = this.draftFor(copy.tenant, copy);
    // Instants are compared as they were stored, where they have their offsets.
    const { startAt, endAt, pausedUntil } = this.record;
    const stored = changedFields({ ...spec, startAt, endAt, pausedUntil }, copy);
    return changedFields(spec, copy).filter((key) => stored.includes(key));
  }

  #keptBy(copy: ScheduleRecord): SpecField[] {
    const unnoted = hasUnnotedPause(copy) && this.#spec.enabled;
    return unnoted ? withPause(copy, ["enabled"]) : overridesOf(copy);
  }

  /** If both a copy and its source are paused, the longer pause applies. */
  #endsSooner(own: string | null | undefined): boolean {
    const { pausedUntil } = this.#spec;
    if (own == null || pausedUntil === null) return own != null;
    const read = (text: string) => parseInstant(text, "UTC", "pausedUntil");
    try {
      return read(pausedUntil) < read(own);
    } catch {
      // The bad value is kept, so that validation reports it.
      return true;
    }
  }
}
