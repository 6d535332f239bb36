// Where memory is plentiful, V8 lets the garbage of a busy node grow to twice the node's own size. The
// command owns its process, so it has V8 collect sooner. Neither flag caps the heap, and both are only
// read when V8 decides how far to grow, which is why they can be set this late.
// docs/performance.md has the figures with and without.
import { setFlagsFromString } from "node:v8";
import type { Host } from "./host.js";

const FLAGS = ["--semi-space-growth-factor=1", "--heap-growing-percent=50"];

/** Whoever has tuned the young generation keeps what they chose. */
export function keepHeapLean({ execArgv, env }: Host): void {
  if (!execArgv || /semi.space/.test([...execArgv, env.NODE_OPTIONS].join(" "))) return;
  for (const flag of FLAGS) setFlagsFromString(flag);
}
