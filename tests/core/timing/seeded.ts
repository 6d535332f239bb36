/** A repeatable source of choices, so that a failing case can be run again. */
export function seeded(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (items) => items[below(items.length)];
  const some = (items, most) => [
    ...new Set(Array.from({ length: 1 + below(most) }, () => pick(items))),
  ];
  return { below, pick, some };
}

export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);
