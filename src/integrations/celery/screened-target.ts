import type { Delivery, OutgoingRun } from "../../engine/dispatch/target.js";
import { type CelerySurroundings, CeleryTarget } from "./celery-target.js";
import type { CelerySettings } from "./options.js";

/** Decides, just before a send, whether a tenant's runs may be sent. */
export interface TenantScreen {
  /** Why nothing may be sent, by tenant. Never throws. */
  refusals(tenants: Iterable<string>): Promise<Map<string, string>>;
  close(): Promise<void>;
}

/** A fleet that gets no run of a tenant whom the screen refuses. */
export class ScreenedTarget extends CeleryTarget {
  readonly #screen: TenantScreen;

  constructor(settings: CelerySettings, surroundings: CelerySurroundings, screen: TenantScreen) {
    super(settings, surroundings);
    this.#screen = screen;
  }

  override async send(runs: OutgoingRun[], now: number): Promise<Delivery[]> {
    const refusals = await this.#screen.refusals(runs.map(({ tenant }) => tenant));
    const allowed = runs.filter(({ tenant }) => !refusals.has(tenant));
    const deliveries = (allowed.length > 0 ? await super.send(allowed, now) : []).values();
    return runs.map(({ tenant }) => {
      const problem = refusals.get(tenant);
      return problem ? { status: "refused", problem } : (deliveries.next().value as Delivery);
    });
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#screen.close()]);
  }
}
