import { z } from "zod";
import * as field from "./fields.js";
import { FLEET_NAMES, type Fleet } from "./fleets.js";

/** Who executes a run. */
export type TargetName = "worker" | Fleet;

export const routeSchema = z.strictObject({
  /** A task's name, in which `*` stands for any text. The first route that fits applies. */
  task: field.name,
  to: z.enum(["worker", ...FLEET_NAMES]).optional(),
  ...field.routing,
  expiresIn: field.duration.nullish(),
  /** Celery's time limits. */
  timeLimit: field.duration.nullish(),
  softTimeLimit: field.duration.nullish(),
});

export type Route = z.input<typeof routeSchema>;

/** Lays one route over another, whose exchange must not carry a run past the queue asked for. */
export function overrideRoute(under: Route, over: Route | undefined): Route {
  const { exchange, routingKey, ...rest } = under;
  const elsewhere = over?.queue != null && under.queue != null && over.queue !== under.queue;
  return { ...(elsewhere ? rest : under), ...over };
}

/** The routing that a run or a schedule names itself. */
export interface OwnRouting {
  queue?: string | null | undefined;
  priority?: number | null | undefined;
  exchange?: string | null | undefined;
  routingKey?: string | null | undefined;
}

export interface Routing {
  queue: string;
  priority: number;
  exchange: string | null;
  routingKey: string | null;
  /** A bit for each of the four that did not come from a route, and that a retry keeps. */
  ownRouting: number;
}

const ROUTING_FIELDS = ["queue", "priority", "exchange", "routingKey"] as const;

export function overrideRouting(routed: Routing, own: OwnRouting): Routing {
  const ownRouting = ROUTING_FIELDS.reduce(
    (bits, key, bit) => (own[key] == null ? bits : bits | (1 << bit)),
    0,
  );
  if (ownRouting === 0) return routed;
  // A route's exchange would carry the run past the queue that it asks for.
  const elsewhere = own.queue != null && own.queue !== routed.queue;
  return {
    queue: own.queue ?? routed.queue,
    priority: own.priority ?? routed.priority,
    exchange: own.exchange ?? (elsewhere ? null : routed.exchange),
    routingKey: own.routingKey ?? (elsewhere ? null : routed.routingKey),
    ownRouting,
  };
}

export function ownRoutingOf(run: Routing): OwnRouting {
  const named = ROUTING_FIELDS.filter((_, bit) => run.ownRouting & (1 << bit));
  return Object.fromEntries(named.map((key) => [key, run[key]]));
}
