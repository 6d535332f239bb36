// Pure: what is wrong with the live nodes, by what they say of themselves.

import type { NodeInfo } from "../../core/model/node.js";
import { isWorkingRole } from "../../core/model/serving.js";
import { counted } from "../../core/model/text.js";
import { formatDuration } from "../../core/timing/duration.js";
import type { Instant } from "../../core/timing/instant.js";
import type { ServingNodes } from "../scope/serving-nodes.js";
import { type CheckResult, failing, fine, someOf, warning } from "./doctor-report.js";
import { START_SCHEDULER } from "./outage.js";
import { suggestedCommand } from "./suggested-commands.js";

const SKEW_LIMIT_MS = 5_000;
const SKEW_WARNING_MS = 1_000;

export function checkSchedulers(serving: ServingNodes, now: Instant): CheckResult {
  const schedulers = serving.nodes.filter(({ roles }) => roles.includes("scheduler"));
  if (schedulers.length > 0) return present(schedulers, "scheduler", now);
  return failing(`no scheduler is up, so nothing fires${lastCall(serving, now)}`, [
    START_SCHEDULER,
  ]);
}

export function checkWorkers(serving: ServingNodes, now: Instant): CheckResult {
  const workers = serving.nodes.filter(({ roles }) => roles.some(isWorkingRole));
  if (workers.length > 0) return present(workers, "worker", now);
  const start = suggestedCommand("start", undefined, { only: "worker" });
  return failing(`no worker is up, so nothing runs${lastCall(serving, now)}`, [start]);
}

function present(nodes: readonly NodeInfo[], role: string, now: Instant): CheckResult {
  const { length } = nodes.filter(({ status }) => status === "live");
  if (length > 0) return fine(`${counted(length, role)} up`);
  const lastAt = Math.max(...nodes.map(({ startedAt }) => +startedAt));
  return fine(`runDue is the ${role}, and was last called ${formatDuration(now - lastAt)} ago`);
}

function lastCall({ calls }: ServingNodes, now: Instant): string {
  return calls ? `; runDue was last called ${formatDuration(now - calls.lastAt)} ago` : "";
}

export function checkClocks(live: readonly NodeInfo[]): CheckResult {
  const off = live.filter(({ clockSkew }) => Math.abs(clockSkew) > SKEW_WARNING_MS);
  if (off.length === 0) return fine("every node's clock is within a second of the database's");
  const clauses = off.map(({ id, clockSkew }) => {
    const way = clockSkew > 0 ? "ahead of" : "behind";
    return `${id} is ${formatDuration(Math.abs(clockSkew))} ${way} the database`;
  });
  const grave = off.some(({ clockSkew }) => Math.abs(clockSkew) > SKEW_LIMIT_MS);
  return (grave ? failing : warning)(
    `${someOf(clauses)}; the database's clock decides, so turn on time sync (NTP) on both machines`,
  );
}

export function checkZoneData(live: readonly NodeInfo[]): CheckResult {
  const byVersion = new Map(live.map(({ tzdata, id }) => [tzdata, id]));
  if (byVersion.size <= 1) return fine("all nodes have the same time zone data");
  const clauses = [...byVersion].map(([tzdata, id]) => `${id} has ${tzdata}`);
  return failing(
    `nodes have different time zone data (${someOf(clauses)}), and may disagree on when a ` +
      "schedule is due; run the same release of Node.js on all of them",
    [suggestedCommand("node list")],
  );
}
