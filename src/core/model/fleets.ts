// The fleets: other systems to which we hand runs. Each one's code is a folder in `integrations/`,
// and `interfaces/app/dispatching.ts` does not compile until it says how to start that code.

interface FleetFacts {
  /** Its name in messages. */
  label: string;
  /** The `reason` of a run that was cancelled in the fleet and not through us. */
  cancelledReason: string;
  /** Whether it gets the tasks that have no route and that no node defines. */
  takesUnknownTasks: boolean;
}

/** A key is the fleet's name in the configuration, in routes, in node roles and in stored runs. */
export const FLEETS = {
  celery: { label: "Celery", cancelledReason: "revoked in Celery", takesUnknownTasks: true },
  bullmq: { label: "BullMQ", cancelledReason: "removed from BullMQ", takesUnknownTasks: false },
} satisfies Record<string, FleetFacts>;

export type Fleet = keyof typeof FLEETS;

export const FLEET_NAMES = Object.keys(FLEETS) as Fleet[];
