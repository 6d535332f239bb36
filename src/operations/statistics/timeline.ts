import { unlessInvalid } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { readTiming } from "../../core/model/plan.js";
import { type Plan, samplePlans } from "../../core/store/queries/statistics/plans.js";
import { MINUTE } from "../../core/timing/gregorian.js";
import type { Instant } from "../../core/timing/instant.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { startOfSlot, tenantZone } from "../scope/tenant-zone.js";
import { type StatisticsFilter, statisticsFilterSchema } from "./depths.js";

const WIDTH = 15 * MINUTE;
const SLOTS = 96;
const LANES = 8;

export interface Timeline {
  /** The figures come from a sample. */
  estimated: boolean;
  /** How many schedules are active. */
  active: number;
  /** Quarters of an hour, each with the number of schedules that fire in it at least once. */
  slots: { from: Date; to: Date; schedules: number }[];
  /** Some of those that fire in the busiest slot, the least frequent first, with their slots. */
  busiest: { name: string; tenant: string; slots: number[] }[];
}

/** The next 24 hours, from the slot that holds the present. */
export function timeline(scope: Scope, filter: StatisticsFilter = {}): Promise<Timeline> {
  return scope.read(function* (context) {
    const { tenant } = confined(context, check(statisticsFilterSchema, filter, "the filter"));
    const start = startOfSlot(context.now, WIDTH, yield* tenantZone(context, tenant));
    const { plans, weight, active } = yield* samplePlans(tenant, start + SLOTS * WIDTH);
    const known = new Map<string, number[]>();
    const lanes = plans.map((plan) => ({
      name: plan.name,
      tenant: plan.tenant,
      slots: slotsOf(plan, start, known),
    }));
    const counts = new Array<number>(SLOTS).fill(0);
    for (const { slots } of lanes)
      for (const slot of slots) counts[slot] = (counts[slot] ?? 0) + weight;
    const peak = counts.indexOf(Math.max(...counts));
    return {
      estimated: weight > 1,
      active,
      slots: counts.map((schedules, slot) => ({
        from: new Date(start + slot * WIDTH),
        to: new Date(start + (slot + 1) * WIDTH),
        schedules,
      })),
      busiest: lanes
        .filter(({ slots }) => slots.includes(peak))
        .sort((a, b) => a.slots.length - b.slots.length || (a.name < b.name ? -1 : 1))
        .slice(0, LANES),
    };
  });
}

/** Leaps from slot to slot, so a schedule that fires every second costs no more than another. */
function slotsOf(plan: Plan, start: Instant, known: Map<string, number[]>): number[] {
  const { timing: text, nextRunAt, anchorAt } = plan;
  if (text === null || nextRunAt === null || plan.held !== null) return [];
  if (nextRunAt >= start + SLOTS * WIDTH) return [];
  const rule = ruleOf(text);
  if (!rule) return [];
  const key = `${text} ${nextRunAt} ${rule.anchored ? anchorAt : ""}`;
  let slots = known.get(key);
  if (!slots) {
    slots = [];
    const timing = rule.from(anchorAt ?? start);
    for (let at: Instant | null = nextRunAt; at !== null && at < start + SLOTS * WIDTH; ) {
      const slot = Math.max(0, Math.floor((at - start) / WIDTH));
      slots.push(slot);
      at = timing.nextAfter(start + (slot + 1) * WIDTH - 1);
    }
    known.set(key, slots);
  }
  return plan.maxRuns === null ? slots : slots.slice(0, plan.maxRuns - plan.runCount);
}

/** A node with newer zone data may have stored a timing that this one cannot read. */
function ruleOf(text: string) {
  return unlessInvalid(() => readTiming(text).rule);
}
