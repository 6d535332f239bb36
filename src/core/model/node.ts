import type { Instant } from "../timing/instant.js";
import type { Fleet } from "./fleets.js";

export type Role = "scheduler" | "worker" | "admin" | Fleet;

/** What a node says of itself when it starts. */
export interface NodeProfile {
  host: string;
  pid: number;
  roles: Role[];
  /** The tasks that its worker runs, and from which queues; null is all queues. */
  tasks: string[];
  queues: string[] | null;
  concurrency: number;
  /** The fleets, if any, to which it sends runs whose outcomes never come back. */
  withoutOutcomes?: Fleet[];
  /** Its scheduler fires only schedules with these labels. */
  labels: Record<string, string> | null;
  /** It is one call of `runDue`, which stops when nothing is due. */
  once?: boolean;
  version: string;
  tzdata: string;
}

export interface NodeRecord {
  id: string;
  app: string;
  profile: string;
  /** A digest of the schedules that its scheduler declares. */
  declarations: string | null;
  /** Its clock less the database's, in milliseconds. */
  clockSkew: number;
  startedAt: Instant;
  seenAt: Instant;
  /** Since when it has reached the database without a break. */
  steadySince: Instant;
  leaseUntil: Instant;
  stoppedAt: Instant | null;
}

export interface NodeInfo extends NodeProfile {
  id: string;
  app: string;
  status: "live" | "stopped" | "dead";
  clockSkew: number;
  startedAt: Date;
  seenAt: Date;
}

export function toNode(record: NodeRecord, now: Instant): NodeInfo {
  const gone = record.stoppedAt === null ? "dead" : "stopped";
  return {
    id: record.id,
    app: record.app,
    status: record.leaseUntil > now ? "live" : gone,
    ...(JSON.parse(record.profile) as NodeProfile),
    clockSkew: record.clockSkew,
    startedAt: new Date(record.startedAt),
    seenAt: new Date(record.seenAt),
  };
}

/** Whether the node has reached the database without a break, for at least the grace. */
export function isSteady(
  me: NodeRecord | undefined,
  now: Instant,
  { lease, grace = lease }: { lease: number; grace?: number },
): boolean {
  return me !== undefined && me.steadySince <= now - grace && me.seenAt > now - lease / 2;
}
