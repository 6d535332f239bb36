// How far each tenant's past has been deleted. Up to its horizon, finding nothing proves nothing.
import {
  deleteSharedValue,
  lock,
  readSharedValues,
  writeSharedValues,
} from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";

const PREFIXES = {
  /** The latest occurrence whose run has been deleted. */
  runs: "pruned:",
  /** The latest time of a one-off that retention has removed. */
  oneOffs: "pruned one-offs:",
  /** The latest removal of a schedule whose record has been deleted. */
  removals: "pruned removals:",
};

export type HorizonKind = keyof typeof PREFIXES;

/** By tenant, for those that have one. */
export function* readHorizons(
  kind: HorizonKind,
  tenants: readonly string[],
): Work<Map<string, Instant>> {
  if (tenants.length === 0) return new Map();
  const prefix = PREFIXES[kind];
  const values = yield* readSharedValues([...new Set(tenants)].map((tenant) => prefix + tenant));
  return new Map([...values].map(([name, at]) => [name.slice(prefix.length), Number(at)]));
}

export function* raiseHorizons(
  kind: HorizonKind,
  deleted: readonly { tenant: string; at: Instant }[],
): Work<void> {
  if (deleted.length === 0) return;
  yield* lock("pruned marks");
  const horizons = yield* readHorizons(
    kind,
    deleted.map(({ tenant }) => tenant),
  );
  for (const { tenant, at } of deleted) {
    horizons.set(tenant, Math.max(horizons.get(tenant) ?? MIN_INSTANT, at));
  }
  yield* writeSharedValues(
    [...horizons].map(([tenant, at]) => [PREFIXES[kind] + tenant, String(at)]),
  );
}

export function* deleteHorizons(tenant: string): Work<void> {
  for (const prefix of Object.values(PREFIXES)) yield* deleteSharedValue(prefix + tenant);
}
