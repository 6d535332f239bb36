// What a timing would do if it were saved now. Nothing is written.

import { readTiming, timingText } from "../../core/model/plan.js";
import type { SchedulePatch } from "../../core/model/schedule-input.js";
import { BLANK_SPEC, fixInstants, mergeSpec, readPatch } from "../../core/model/schedule-spec.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Instant } from "../../core/timing/instant.js";
import { checkFiltersFire } from "../../core/timing/timing.js";
import { warningsOf } from "../../core/timing/warnings.js";
import type { Scope } from "../scope/scope.js";
import { tenantZone } from "../scope/tenant-zone.js";
import { withPins } from "./calendar-change.js";
import { lookUpCalendars } from "./calendar-lookup.js";
import { mustLocate, type ScheduleRef } from "./find.js";

const COUNT = 5;

export interface Preview {
  summary: string;
  warnings: string[];
  zone: string;
  occurrences: Instant[];
}

/** With `ref`, the patch is an edit of that schedule, whose phase and run count then apply. */
export function previewTiming(scope: Scope, patch: SchedulePatch, ref?: ScheduleRef) {
  return scope.read<Preview>(function* (context) {
    const before = ref === undefined ? undefined : yield* mustLocate(context, ref);
    const given = mergeSpec(before ?? BLANK_SPEC, readPatch(patch));
    const zone =
      given.timezone === "tenant"
        ? yield* tenantZone(context, context.tenant ?? given.tenant)
        : (given.timezone ?? context.settings.timezone);
    const spec = fixInstants(given, zone);
    const owner = { ...spec, tenant: context.tenant ?? spec.tenant };
    const tenants = yield* readTenantRules(spec.calendar === null ? [] : [owner.tenant]);
    const calendars = yield* lookUpCalendars([owner], tenants);
    const sourceId = before?.calendar === spec.calendar ? before.sourceId : null;
    const ownership = { sourceId, overrides: before?.overrides ?? null };
    const calendar = calendars.of(owner, ownership, tenants.get(owner.tenant));
    const { rule, phase } = readTiming(withPins(before ?? null, timingText(spec, zone, calendar)));
    checkFiltersFire(rule, before?.anchorAt ?? context.now, context.now);
    const keepsPhase = before?.timing != null && readTiming(before.timing).phase === phase;
    const timing = rule.from((keepsPhase ? before.anchorAt : null) ?? context.now);
    const count = Math.min(COUNT, (spec.maxRuns ?? Infinity) - (before?.runCount ?? 0));
    const occurrences: Instant[] = [];
    const from = Math.max(context.now, spec.pausedUntil ? Date.parse(spec.pausedUntil) - 1 : 0);
    for (let at = timing.nextAfter(from); at !== null && occurrences.length < count; ) {
      occurrences.push(at);
      at = timing.nextAfter(at);
    }
    return {
      summary: rule.summary,
      warnings: warningsOf(spec, rule),
      zone: rule.zone,
      occurrences,
    };
  });
}
