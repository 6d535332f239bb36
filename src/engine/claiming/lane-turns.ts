// Pure: lanes in the order of their turns, and the first of them that a claim may take from.
import type { Lane, LaneName } from "../../core/store/queries/lanes.js";

/** A task and a queue. Thousands of lanes may share one, so a search asks about it only once. */
interface Kind {
  askedIn: number;
  taken: boolean;
}

export interface KnownLane extends LaneName, Pick<Lane, "tenantPaused" | "quotas"> {
  kind: Kind;
  /** The round of skimming in which it last had runs. */
  seenIn: number;
}

export interface LaneFilter {
  takesKind(kind: Pick<Lane, "task" | "queue">): boolean;
  /** Asked only of lanes whose task and queue are taken. */
  takesLane(lane: Omit<KnownLane, "kind" | "seenIn">): boolean;
}

/** What a claim could take. */
export interface Demand {
  runs: number;
  /** How many of the node's slots a tenant holds now. */
  heldBy(tenant: string): number;
}

/** However few runs are wanted, the slots are shared among this many tenants, if as many wait. */
const LEAST_TENANTS = 20;

export class LaneTurns {
  readonly #lanes = new Map<string, KnownLane>();
  readonly #byTenant = new Map<string, Set<KnownLane>>();
  readonly #kinds = new Map<string, Kind>();
  #searches = 0;

  get size(): number {
    return this.#lanes.size;
  }

  all(): Iterable<KnownLane> {
    return this.#lanes.values();
  }

  get(lane: string): KnownLane | undefined {
    return this.#lanes.get(lane);
  }

  add({ lane, tenant, task, queue }: LaneName): KnownLane {
    if (this.#kinds.size > this.#lanes.size * 2) this.#kinds.clear();
    const kind = this.#kinds.get(`${task}\n${queue}`) ?? { askedIn: 0, taken: false };
    this.#kinds.set(`${task}\n${queue}`, kind);
    const known = { lane, tenant, task, queue, kind, tenantPaused: false, quotas: "{}", seenIn: 0 };
    this.#lanes.set(lane, known);
    this.#byTenant.set(tenant, (this.#byTenant.get(tenant) ?? new Set()).add(known));
    return known;
  }

  remove(known: KnownLane): void {
    const siblings = this.#byTenant.get(known.tenant);
    this.#lanes.delete(known.lane);
    siblings?.delete(known);
    if (siblings?.size === 0) this.#byTenant.delete(known.tenant);
  }

  keepOnly(keeps: (lane: KnownLane) => boolean): void {
    for (const known of this.#lanes.values()) if (!keeps(known)) this.remove(known);
  }

  sendBack(lane: string): void {
    const known = this.#lanes.get(lane);
    if (!known) return;
    const siblings = this.#byTenant.get(known.tenant);
    this.#lanes.delete(lane);
    this.#lanes.set(lane, known);
    siblings?.delete(known);
    siblings?.add(known);
  }

  /**
   * The first lanes that the filter takes: all of them, or enough for the demand, and at most twice
   * `count`. A tenant's lanes come together, so that priority holds among them, and fill half of
   * that at most.
   */
  first(count: number, filter: LaneFilter, demand: Demand): { page: KnownLane[]; whole: boolean } {
    const search = ++this.#searches;
    const takes = (lane: KnownLane) => {
      const { kind } = lane;
      if (kind.askedIn !== search) [kind.askedIn, kind.taken] = [search, filter.takesKind(lane)];
      return kind.taken && filter.takesLane(lane);
    };
    const [page, tenants] = [[] as KnownLane[], new Set<string>()];
    // Tenants that hold no slot are served first, so only they and their lanes meet the demand.
    const unserved = { tenants: 0, lanes: 0 };
    for (const lane of this.#lanes.values()) {
      if (!takes(lane) || tenants.has(lane.tenant)) continue;
      const enough = unserved.tenants >= LEAST_TENANTS && unserved.lanes >= demand.runs;
      if (enough || tenants.size >= count || page.length >= count * 2)
        return { page, whole: false };
      tenants.add(lane.tenant);
      const before = page.length;
      const most = Math.min(before + count, count * 2);
      for (const sibling of this.#byTenant.get(lane.tenant) ?? []) {
        if (page.length === most) break;
        if (takes(sibling)) page.push(sibling);
      }
      if (demand.heldBy(lane.tenant) > 0) continue;
      unserved.tenants++;
      unserved.lanes += page.length - before;
    }
    return { page, whole: page.length < count };
  }
}
