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
   * Lanes that the filter takes: all of them, or else from `count` to twice as many. The lanes of a
   * tenant come together, so that priority holds among them, and fill half of the page at most.
   */
  first(count: number, filter: LaneFilter): KnownLane[] {
    const search = ++this.#searches;
    const takes = (lane: KnownLane) => {
      const { kind } = lane;
      if (kind.askedIn !== search) [kind.askedIn, kind.taken] = [search, filter.takesKind(lane)];
      return kind.taken && filter.takesLane(lane);
    };
    const [page, tenants] = [[] as KnownLane[], new Set<string>()];
    for (const lane of this.#lanes.values()) {
      if (tenants.size >= count || page.length >= count * 2) break;
      if (!takes(lane) || tenants.has(lane.tenant)) continue;
      tenants.add(lane.tenant);
      const most = Math.min(page.length + count, count * 2);
      for (const sibling of this.#byTenant.get(lane.tenant) ?? []) {
        if (page.length === most) break;
        if (takes(sibling)) page.push(sibling);
      }
    }
    return page;
  }
}
