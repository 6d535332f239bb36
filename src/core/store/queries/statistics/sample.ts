// Ids come from a sequence, so ids spread evenly over a range are a fair sample of its rows, and
// each costs one probe of the primary key. Bursts in time do not skew it.
export interface Sample {
  ids: string[];
  /** How many rows each one stands for. */
  weight: number;
}

/**
 * At most about `size` ids from `low` to `high`. The same ones are chosen as the range moves on, so
 * a chart that is refreshed holds still, and its rows stay in the cache.
 */
export function spreadIds(low: bigint, high: bigint, size: number): Sample {
  let stride = 1n;
  while ((high - low) / stride >= size) stride *= 2n;
  const ids: string[] = [];
  for (let step = low / stride; step * stride <= high; step++) {
    const id = step * stride + (scramble(step) % stride);
    if (id >= low && id <= high) ids.push(String(id));
  }
  return { ids, weight: Number(stride) };
}

/** At most `size` of a list's ids. */
export function thinIds(all: readonly string[], size: number): Sample {
  const { ids, weight } = spreadIds(0n, BigInt(all.length - 1), size);
  return { ids: ids.map((position) => all[Number(position)] as string), weight };
}

/** Keeps the sample from falling in step with rows that repeat, such as every fourth one. */
function scramble(value: bigint): bigint {
  const mixed = BigInt.asUintN(64, value * 0x9e3779b97f4a7c15n);
  return BigInt.asUintN(64, (mixed ^ (mixed >> 31n)) * 0xbf58476d1ce4e5b9n) >> 16n;
}
