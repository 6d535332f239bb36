// Pure: how many runs to take from each lane. Tenants get equal shares, and within a tenant the
// highest priority goes first, then the oldest.
import type { Share } from "../../core/store/queries/claim.js";
import type { Lane } from "../../core/store/queries/lanes.js";

/** How many more runs may start, for each limit that a lane comes under. */
export type Allowances = Map<string, number>;

export const limitKeys = ({ tenant, task, queue }: Pick<Lane, "tenant" | "task" | "queue">) =>
  [`tenant:${tenant}`, `task:${task}`, `queue:${queue}`] as const;

export function roomIn(lane: Lane, allowances: Allowances): number {
  return Math.min(...limitKeys(lane).map((key) => allowances.get(key) ?? Infinity));
}

export interface FairShares {
  shares: Share[];
  /** The last tenant that got a share, if tenants after it got none. */
  stoppedAt: string | undefined;
}

export function shareFairly(lanes: readonly Lane[], limit: number, given: Allowances): FairShares {
  const allowances = new Map(given);
  const byTenant = new Map<string, Lane[]>();
  for (const lane of lanes) byTenant.set(lane.tenant, [...(byTenant.get(lane.tenant) ?? []), lane]);
  const shares: Share[] = [];
  let [left, tenantsLeft] = [limit, byTenant.size];
  let served: string | undefined;
  for (const [tenant, all] of byTenant) {
    const own = all.filter((lane) => roomIn(lane, allowances) > 0).sort(byUrgency);
    let budget = Math.ceil(left / tenantsLeft--);
    if (own.length === 0) continue;
    // Tenants that get nothing, for lack of slots or under a shared limit, go first next time.
    if (left === 0) break;
    const top = own.filter(({ priority }) => priority === own[0]?.priority);
    // A lane with the only top priority may give runs down to the priority of the next lane.
    const floor = top.length > 1 ? (top[0] as Lane).priority : (own[1]?.priority ?? 0);
    for (const [position, lane] of top.entries()) {
      const count = Math.min(Math.ceil(budget / (top.length - position)), roomIn(lane, allowances));
      if (count <= 0) continue;
      shares.push({ lane: lane.lane, priority: lane.priority, id: lane.id, floor, count });
      [budget, left, served] = [budget - count, left - count, tenant];
      for (const key of limitKeys(lane)) {
        if (allowances.has(key)) allowances.set(key, (allowances.get(key) as number) - count);
      }
    }
  }
  return { shares, stoppedAt: served === lanes.at(-1)?.tenant ? undefined : served };
}

function byUrgency(a: Lane, b: Lane): number {
  return b.priority - a.priority || compareIds(a.id, b.id);
}

export function compareIds(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}
