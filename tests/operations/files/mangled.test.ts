import { expect, test } from "vitest";
import { LIMITS } from "../../../src/core/model/limits.js";
import { TidebeatError } from "../../../src/index.js";
import { readScheduleFile } from "../../../src/operations/files/read.js";
import { range, seeded } from "../../core/timing/seeded.js";
import { idleApp } from "../diagnosis/rig.js";

const SAMPLES = [
  `x-base: &base { task: work, labels: { a: b } }
schedules:
  - <<: *base
    name: a
    cron: { minute: [0, 30], day_of_week: mon }
    except: [2027-12-25, { from: 2027-08-01, to: 2027-08-09 }]
    description: |
      two
      lines
  - name: b
    task: work
    every: 5m
    input: { list: [1.0, null, "x"], 'deep': { er: true } }
`,
  '[{"name": "c", "task": "work", "at": "2028-01-01", "args": [1], "tenants": "all"}]',
];

const PIECES = [
  ..."{}[]:,-?*&!|>'\"#%@`\\\t\n\r\0 ",
  ...["*base", "&base ", "<<: ", "\n---\n", "\n...\n", "!!str ", "!!set ", "%YAML 1.1\n---\n"],
  ...["__proto__: ", "constructor: ", '"\\ud800"', '"\\0"', '"\\U00110000"', "\ud800", "\ufeff"],
  ...["1e999", "~", "null", "\n    tenant: ", "\n    priority: ", "\n  - ", "[]", "{}"],
];

test("a mangled file gives an answer or an error with a line in it, and never a crash", async () => {
  const app = await idleApp(":memory:");
  const { below, pick } = seeded(20270301);
  const outcomes = { applied: 0, refused: 0 };
  for (let round = 0; round < 3_000; round++) {
    let text = pick(SAMPLES);
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const at = below(text.length);
      text = text.slice(0, at) + (below(4) ? pick(PIECES) : "") + text.slice(at + below(3) ** 3);
    }
    const file = below(4) ? text : Buffer.from(text, pick(["utf8", "utf16le", "latin1"]));
    const error = await app.schedules.apply(file, { dryRun: true }).then(
      () => null,
      (found) => found,
    );
    outcomes[error ? "refused" : "applied"]++;
    if (!error) continue;
    expect(error, JSON.stringify(text)).toBeInstanceOf(TidebeatError);
    expect(error.message, JSON.stringify(text)).toMatch(/^line [1-9]\d?: \P{Cc}+$/u);
  }
  expect(Math.min(outcomes.applied, outcomes.refused)).toBeGreaterThan(100);
});

const levels = (count, make) => range(1, count).map((n) => `x-${n}: &a${n} ${make(`*a${n - 1}`)}`);
const bomb = (seed, lines) => [`x-0: &a0 ${seed}`, ...lines, "schedules: []"].join("\n");
const withInput = (input) => `- { name: a, task: work, every: 1m, input: ${input} }`;
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);

test.each([
  [
    "aliases that multiply",
    bomb(
      "x",
      levels(40, (a) => `[${a}, ${a}, ${a}]`),
    ),
    "too large",
  ],
  [
    "merges that multiply",
    bomb(
      "{ k: v }",
      levels(40, (a) => `{ <<: [${a}, ${a}] }`),
    ),
    "too large",
  ],
  [
    "aliases of a long text",
    bomb(
      "x".repeat(1e6),
      levels(3, (a) => `[${`${a},`.repeat(9)}]`),
    ),
    "too large",
  ],
  [
    "aliases that nest",
    bomb(
      "x",
      levels(500, (a) => `[${a}]`),
    ),
    "levels deep",
  ],
  ["an alias inside its own anchor", withInput("&a [*a]"), "names no anchor"],
  ["brackets without end", "[".repeat(1e6), "levels deep"],
  ["dashes without end", "- ".repeat(1e5), "levels deep"],
  ["a fault in every place", `[${",".repeat(1e5)}]`, "syntax"],
  ["too many parts", "\n".repeat(3e6), "too many parts"],
  ["too many bytes", new Uint8Array(LIMITS.fileBytes + 1), "over the limit"],
  ["what is no file", undefined, "pass its text or its bytes"],
])("refuses %s", (_what, file, cause) => {
  expect(() => readScheduleFile(file)).toThrow(
    expect.objectContaining({ code: "invalid", message: expect.stringContaining(cause) }),
  );
});

test("input may be as deep as at any other door, and no deeper", async () => {
  const { schedules } = await idleApp(":memory:");
  expect((await schedules.apply(withInput(nested(LIMITS.jsonDepth)))).created).toBe(1);
  await expect(schedules.apply(withInput(nested(LIMITS.jsonDepth + 1)))).rejects.toThrow("deep");
});

test("an outsize value for a schedule that exists is refused like any other", async () => {
  const { schedules } = await idleApp(":memory:");
  await schedules.apply(withInput("1"));
  const outsize = withInput(`'${'"'.repeat(2 * LIMITS.jsonBytes)}'`);
  await expect(schedules.apply(outsize)).rejects.toThrow(/^line 1: .* over the limit/);
});
