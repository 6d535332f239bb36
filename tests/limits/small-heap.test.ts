// Slow: moves hundreds of megabytes through a process with a small heap. To keep it affordable, the
// payloads, the byte budget and the room in the heap are all a quarter of their real size.
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { databases, runProcess } from "../support/index.js";

const SCRIPT = fileURLToPath(new URL("small-heap-process.js", import.meta.url));
const BUDGET = new URL("quarter-budget.js", import.meta.url).href;
const [COUNT, CHARACTERS, HEAP_MB] = [72, 250_000, 72];

const refusal = (mend) =>
  expect.stringMatching(new RegExp(`^invalid: .* can hold at once; .*${mend}`));

test.each(databases)(
  "$name: no operation needs all of its payloads in memory",
  { timeout: 240_000 },
  async ({ create }) => {
    const args = [
      `--max-old-space-size=${HEAP_MB}`,
      "--max-semi-space-size=4",
      `--import=${BUDGET}`,
      SCRIPT,
      await create(),
      `${COUNT}`,
      `${CHARACTERS}`,
    ];
    const { code, stdout, stderr } = await runProcess(process.execPath, args);
    expect(code, stdout + stderr).toBe(0);
    const steps = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(Object.fromEntries(steps.map(({ name, result }) => [name, result]))).toEqual({
      "REST bodies at once": COUNT,
      removeMany: COUNT,
      "runs.list": COUNT,
      "REST runs": COUNT,
      "readers at once": true,
      "CLI runs": COUNT,
      CSV: COUNT,
      stale: COUNT,
      expiry: COUNT,
      retryMany: COUNT,
      cancelMany: COUNT,
      "schedules.list": COUNT,
      updateMany: COUNT,
      "a tenant's edit": true,
      "export as text": COUNT,
      "CLI export": COUNT,
      "REST export": COUNT,
      "apply with prune": refusal("removeMany"),
      pages: [],
      "tenants.remove": COUNT,
      backfill: COUNT,
      "fan-out": COUNT,
      changes: COUNT / 2 + 2,
      "tenants' data": COUNT,
      "small records": {
        listed: 5,
        read: true,
        csv: 5,
        exported: 5,
        edited: 5,
        cancelled: 5,
        masked: "[masked]",
      },
    });
  },
);
