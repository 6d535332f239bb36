// Pure: how many runs to take from each lane. A free slot goes to the tenant that holds the fewest,
// and within a tenant the highest priority goes first, then the oldest.
import type { Share } from "../../core/store/queries/claim.js";
import type { Lane, LaneName } from "../../core/store/queries/lanes.js";

/** What a limit can be on. A lane's own limit is the number of its runs whose values have room. */
export const LIMITED = ["tenant", "task", "queue", "lane"] as const;

export type Limited = (typeof LIMITED)[number];

/** How many more runs may start, by the keys of `limitKeys`. */
export type Rooms = Map<string, number>;

export const limitKey = (kind: Limited, lane: LaneName) => `${kind}:${lane[kind]}`;

export const limitKeys = (lane: LaneName) => LIMITED.map((kind) => limitKey(kind, lane));

export function roomIn(lane: LaneName, rooms: Rooms): number {
  if (rooms.size === 0) return Infinity;
  return Math.min(...limitKeys(lane).map((key) => rooms.get(key) ?? Infinity));
}

export interface SlotSupply {
  free: number;
  /** How many of the node's slots a tenant holds now. */
  heldBy(tenant: string): number;
  /** This many more runs are shared among the `quick` tenants, beyond the free slots. */
  ahead: number;
  quick: ReadonlySet<string>;
}

type LaneShare = Omit<Share, "apartFrom"> & Pick<Lane, "task">;

/** Of tenants that hold as many slots, the one whose lane comes first is served first. */
export function shareFairly(lanes: readonly Lane[], slots: SlotSupply, given: Rooms): LaneShare[] {
  const rooms = new Map(given);
  const byTenant = groupByTenant(lanes);
  const tenants = [...byTenant.keys()].sort((a, b) => slots.heldBy(a) - slots.heldBy(b));
  const counts = levelUp(tenants.map(slots.heldBy), slots.free);
  const shares: LaneShare[] = [];
  let [ahead, quickLeft] = [slots.ahead, slots.quick.size];
  // What a tenant cannot use, under its limits, passes to the next.
  let budget = 0;
  for (const [place, tenant] of tenants.entries()) {
    const extra = slots.quick.has(tenant) ? Math.ceil(ahead / quickLeft--) : 0;
    ahead -= extra;
    budget += counts[place] as number;
    const own = shareWithinTenant(byTenant.get(tenant) as Lane[], budget + extra, rooms);
    shares.push(...own);
    budget = Math.max(0, budget - own.reduce((sum, { count }) => sum + count, 0));
  }
  return shares;
}

export function groupByTenant<Row extends LaneName>(lanes: readonly Row[]): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const lane of lanes) {
    const group = groups.get(lane.tenant);
    if (group) group.push(lane);
    else groups.set(lane.tenant, [lane]);
  }
  return groups;
}

/** What to add to each of these rising numbers, `total` in all, to make the lowest as high as can be. */
function levelUp(held: readonly number[], total: number): number[] {
  let [raised, pool] = [0, total];
  while (raised < held.length && (held[raised] as number) * raised < pool)
    pool += held[raised++] as number;
  const level = Math.floor(pool / raised);
  return held.map((own, place) =>
    place < raised ? level - own + Number(place < pool % raised) : 0,
  );
}

/** Takes what it shares out of `rooms`. */
function shareWithinTenant(lanes: readonly Lane[], total: number, rooms: Rooms): LaneShare[] {
  if (total === 0) return [];
  const own = lanes.filter((lane) => roomIn(lane, rooms) > 0).sort(byUrgency);
  const top = own.filter(({ priority }) => priority === own[0]?.priority);
  // A lane with the only top priority may give runs down to the priority of the next lane.
  const floor = top.length > 1 ? (top[0] as Lane).priority : (own[1]?.priority ?? 0);
  const shares: LaneShare[] = [];
  let left = total;
  for (const [position, lane] of top.entries()) {
    const count = Math.min(Math.ceil(left / (top.length - position)), roomIn(lane, rooms));
    if (count <= 0) continue;
    const { priority, id, task } = lane;
    shares.push({ lane: lane.lane, task, priority, id, floor, count });
    left -= count;
    for (const key of rooms.size > 0 ? limitKeys(lane) : []) {
      if (rooms.has(key)) rooms.set(key, (rooms.get(key) as number) - count);
    }
  }
  return shares;
}

type Ranked = Pick<Lane, "priority" | "id">;

/** The highest priority first, then the oldest. */
export function byUrgency(a: Ranked, b: Ranked): number {
  return (
    b.priority - a.priority || a.id.length - b.id.length || (a.id < b.id ? -1 : Number(a.id > b.id))
  );
}
