// A file holds what people write of a schedule, and not how far it has come. Applied to another
// database, a schedule that fires a limited number of times begins anew.
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS, tenantOrNull } from "../../core/model/schedule-spec.js";
import type { Instant } from "../../core/timing/instant.js";

export interface ExportWarning {
  schedule: string;
  /** Null for the source of a fan-out. */
  tenant: string | null;
  message: string;
}

export function warningFor(record: ScheduleRecord, now: Instant): ExportWarning | undefined {
  const repeat = repeatOf(record, now);
  if (repeat === undefined) return undefined;
  const tenant = tenantOrNull(record.tenant);
  return { schedule: record.name, tenant, message: `in another database, ${repeat}` };
}

function repeatOf(record: ScheduleRecord, now: Instant): string | undefined {
  if (record.timing === null || record.status === "invalid") return undefined;
  const { rule, first } = readTiming(record.timing);
  if (rule.traits.firesOnce) {
    const hadItsTurn = record.spentAt !== null || (first() ?? Infinity) <= now;
    const stillOwed = record.nextRunAt !== null;
    return record.enabled && hadItsTurn && !stillOwed
      ? "this one-off would run again, though its time has come and gone here"
      : undefined;
  }
  if (record.endAt !== null && Date.parse(record.endAt) <= now) return undefined;
  // A source has no count of its own; its copies have.
  if (record.runCount === 0 && record.tenant !== ALL_TENANTS) return undefined;
  if (record.maxRuns !== null) return "its runs would count toward maxRuns from 0 again";
  // A recurrence with a start of its own has the same occurrences everywhere.
  const counted = rule.anchored && /\bCOUNT=/i.test(record.rrule ?? "");
  return counted ? "its recurrence's COUNT would start over" : undefined;
}
