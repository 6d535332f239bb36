// The runs of the realistic work. Each follows from its number alone, so every system and every
// process sees the same ones.
import { hash } from "node:crypto";

export const TENANTS = Array.from({ length: 1000 }, (_, n) => `tenant-${n}`);
export const TASKS = Array.from({ length: 20 }, (_, n) => `task-${n}`);
export const FAILURE = "the payment service is busy";

const [LEAST_BYTES, MOST_BYTES, LONGEST_WAIT_MS, RETRIED] = [200, 20_000, 20, 0.02];

const lineOf = (n) => ({
  sku: hash("sha1", `sku ${n}`).slice(0, 12),
  description: `Item ${n % 97} of order ${(n * 7919) % 100_003}`,
  quantity: 1 + (n % 9),
  price: ((n * 104_729) % 50_000) / 100,
});
const LINES = Array.from({ length: 4096 }, (_, n) => lineOf(n));
const LINE_BYTES = JSON.stringify(LINES).length / LINES.length;

/** Sizes are spread evenly on a log scale, so their mean is 4.3 kB. */
function invoiceLines(size, start) {
  const count = Math.round((LEAST_BYTES * (MOST_BYTES / LEAST_BYTES) ** size) / LINE_BYTES);
  const first = Math.floor(start * (LINES.length - count));
  return LINES.slice(first, first + count);
}

export function realRun(n) {
  const bytes = hash("sha256", `run ${n}`, "buffer");
  const draw = (place) => bytes.readUInt32BE(place * 4) / 2 ** 32;
  const pick = (list, place) => list[Math.floor(draw(place) * list.length)];
  return {
    tenant: pick(TENANTS, 0),
    task: pick(TASKS, 1),
    input: { n, lines: invoiceLines(draw(2), draw(3)) },
    result: { n, lines: invoiceLines(draw(4), draw(5)) },
    waitMs: Math.floor(draw(6) * (LONGEST_WAIT_MS + 1)),
    failsOnce: draw(7) < RETRIED,
  };
}
