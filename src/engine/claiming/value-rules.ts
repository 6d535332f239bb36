// Pure: the limits for each value that apply in a lane, and the names under which they are stored.
import { hash } from "node:crypto";
import { stepsOf } from "../../core/model/input-value.js";
import type { Settings } from "../../core/model/settings.js";
import { type Allowance, allowancesOf, type LimitKind } from "../../core/model/work-limit.js";
import type { LaneName } from "../../core/store/queries/lanes.js";

/** One tenant's allowance for each value at one path, on a task or a queue. */
export interface ValueRule extends Allowance {
  /** It stays the same when only the numbers change. */
  id: string;
  kind: LimitKind;
  steps: string[];
}

const digest = (text: string, length: number) => hash("sha256", text, "base64url").slice(0, length);

export function valueRulesOf(lane: LaneName, settings: Settings): ValueRule[] {
  const rules: ValueRule[] = [];
  for (const kind of ["task", "queue"] as const) {
    const limit = settings.limit(kind, lane[kind]);
    if (!limit.concurrency && !limit.rateLimit) continue;
    for (const [by, allowance] of allowancesOf(limit)) {
      if (by === undefined) continue;
      const steps = stepsOf(by);
      const id = digest(JSON.stringify([lane.tenant, kind, lane[kind], steps]), 12);
      rules.push({ ...allowance, id, kind, steps });
    }
  }
  return rules;
}

/** Those of `lanes` whose values share an allowance with the values of any of `others`. */
export function sharingValues<Row extends LaneName>(
  lanes: readonly Row[],
  others: readonly LaneName[],
  settings: Settings,
): Row[] {
  const shared = new Set(
    others.flatMap((lane) => valueRulesOf(lane, settings).map(({ id }) => id)),
  );
  if (shared.size === 0) return [];
  return lanes.filter((lane) => valueRulesOf(lane, settings).some(({ id }) => shared.has(id)));
}

/** Names a value's rate window. It is a hash, as the value may be long, or masked. */
export const valueName = (rule: ValueRule, value: string) => `${rule.id}:${digest(value, 20)}`;

/**
 * Each lane has lines of its own, so that a paused or unserved lane holds up no other. The lane comes
 * first, so that a tenant's lines lie together in their index.
 */
export const lineName = (lane: string, value: string) => `${lane}\x1f${value}`;

export function parseLine(line: string): { ruleId: string; valueName: string } {
  const name = line.slice(line.lastIndexOf("\x1f") + 1);
  return { ruleId: name.slice(0, name.indexOf(":")), valueName: name };
}
