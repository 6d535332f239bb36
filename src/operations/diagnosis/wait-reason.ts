// Why an unfinished run has not finished, from what the database knows.

import { quote } from "../../core/errors/tidebeat-error.js";
import { isSuspect } from "../../core/model/blame.js";
import { FLEETS } from "../../core/model/fleets.js";
import type { NodeInfo } from "../../core/model/node.js";
import { waitsFor } from "../../core/model/run-waiting.js";
import { destinationOf, servedBy } from "../../core/model/serving.js";
import { counted } from "../../core/model/text.js";
import { describeLimit } from "../../core/model/work-limit.js";
import { readBrokerOutages } from "../../core/store/queries/dispatch.js";
import type { RunFacts } from "../../core/store/queries/runs.js";
import { findTenantFacts, type TenantFacts } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { toIso } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { findServingNodes } from "../scope/serving-nodes.js";
import { explainParents } from "./wait-for-parents.js";

type WaitReasonKind =
  | "not_due"
  | "overlap"
  | "parents"
  | "parent_failed"
  | "tenant_paused"
  | "task_paused"
  | "queue_paused"
  | "no_worker"
  | "no_worker_for_queue"
  | "no_dispatcher"
  | "broker"
  | "limit"
  | "suspect"
  | "backlog"
  | "running"
  | "node_died"
  | "send_uncertain"
  | "no_answer";

export interface WaitReason {
  kind: WaitReasonKind;
  /** In words. */
  cause: string;
  /** The id of a parent that holds it back. */
  parent?: string;
}

export function* findWaitReasons(context: Context, runs: readonly RunFacts[]): Work<WaitReason[]> {
  if (runs.length === 0) return [];
  const { nodes: live } = yield* findServingNodes(context.now);
  const tenants = yield* findTenantFacts({ id: [...new Set(runs.map(({ tenant }) => tenant))] });
  const outages = yield* readBrokerOutages();
  const byId = new Map(tenants.map((tenant) => [tenant.id, tenant]));
  const ofDependants = yield* explainParents(context, runs);
  return runs.map((run) => {
    const ofDependant = ofDependants.get(run.id);
    if (ofDependant) return ofDependant;
    const [kind, cause] =
      underWay(run, live) ??
      held(context, run, byId.get(run.tenant)) ??
      unserved(context, run, live, outages) ??
      limited(context, run, byId.get(run.tenant));
    return { kind, cause };
  });
}

type Finding = [WaitReasonKind, string];

function underWay(run: RunFacts, live: readonly NodeInfo[]): Finding | undefined {
  const fleet = run.target ? FLEETS[run.target].label : "its fleet";
  if (run.state === "sending") {
    return [
      "send_uncertain",
      `its sending to ${fleet} was not confirmed, so it may or may not have run`,
    ];
  }
  if (run.state === "sent") return ["no_answer", `sent to ${fleet} with no answer`];
  if (run.state !== "running") return undefined;
  if (run.target) return ["no_answer", `started by ${fleet}, with no answer since`];
  return live.some(({ id }) => id === run.node)
    ? ["running", `still running on node ${run.node}`]
    : ["node_died", `its node ${run.node} died; any live node will rescue it`];
}

const by = (actor: string | null | undefined) => (actor ? ` by ${actor}` : "");

function held(
  { now, settings }: Context,
  run: RunFacts,
  tenant: TenantFacts | undefined,
): Finding | undefined {
  if (waitsFor(run) === "turn") return ["overlap", "it waits for an earlier run of its schedule"];
  const dueAt = run.dueAt as number;
  if (dueAt > now) {
    return ["not_due", `${run.attempt > 0 ? "its next attempt" : "it"} is due at ${toIso(dueAt)}`];
  }
  if (tenant?.paused ?? true) {
    const state = tenant ? `was paused${by(tenant.pausedBy)}` : "has been removed";
    return ["tenant_paused", `tenant ${quote(run.tenant)} ${state}`];
  }
  for (const kind of ["task", "queue"] as const) {
    const { paused } = settings.limit(kind, run[kind]);
    if (paused) return [`${kind}_paused`, `${kind} ${quote(run[kind])} was paused${by(paused.by)}`];
  }
  return undefined;
}

function unserved(
  { settings }: Context,
  run: RunFacts,
  live: readonly NodeInfo[],
  outages: ReadonlyMap<string, string>,
): Finding | undefined {
  const servers = live.flatMap((node) => servedBy(node, run, settings) ?? []);
  if (servers.includes("worker")) return undefined;
  const [fleet] = servers;
  if (fleet) {
    const why = outages.get(fleet) ?? run.reason;
    return why ? ["broker", why] : undefined;
  }
  const roles = live.flatMap((node) => node.roles);
  const to = destinationOf(run.task, settings, roles);
  const servedOnOtherQueues = live.some((node) =>
    servedBy({ ...node, queues: null }, run, settings),
  );
  if (servedOnOtherQueues) {
    const nobody = to === "worker" ? "no worker with this task" : `no node that sends to ${to}`;
    return ["no_worker_for_queue", `${nobody} serves the queue ${quote(run.queue)}`];
  }
  return to === "worker"
    ? ["no_worker", `no worker has the task ${quote(run.task)}`]
    : ["no_dispatcher", `no live node sends to ${to}`];
}

function limited({ settings }: Context, run: RunFacts, tenant: TenantFacts | undefined): Finding {
  if (isSuspect(run.crashes, settings.task(run.task))) {
    const lost = counted(run.crashes, "node");
    return ["suspect", `it has lost ${lost}, so it waits for a worker that has no other such run`];
  }
  const limits = (["task", "queue"] as const).flatMap((kind) =>
    describeLimit(settings.limit(kind, run[kind]), `${kind} ${quote(run[kind])}`),
  );
  if (tenant) limits.push(...describeLimit(settings.quotas(tenant), `tenant ${quote(run.tenant)}`));
  return limits.length > 0
    ? ["limit", `it waits under a limit of ${limits.join(" and ")}`]
    : ["backlog", "it waits for a free worker"];
}
