// Never run: typed-input.test.ts has the compiler check it against the published declarations.
import { expectTypeOf } from "vitest";
import { z } from "zod";
import {
  defineConfig,
  defineTask,
  type RunInput,
  rawJson,
  type Tidebeat,
} from "../../../../dist/index.js";
import { createTestApp } from "../../../../dist/interfaces/testing/index.js";

declare const beat: Tidebeat;

const report = defineTask("report", {
  input: z.object({ account: z.string(), day: z.iso.date().transform((day) => new Date(day)) }),
  async run(input) {
    expectTypeOf(input).toEqualTypeOf<{ account: string; day: Date }>();
    return { pages: 3 };
  },
});
const annotated = defineTask("annotated", { run: ({ n }: { n: number }) => n * 2 });
const optional = defineTask("optional", { run: (_input: { n?: number }) => {} });
const plain = defineTask("plain", { run() {} });
const input = { account: "a1", day: "2027-03-01" };

const run = await beat.enqueue(report, input, { delay: "10m" });
expectTypeOf((await beat.runs.wait(run)).result).toEqualTypeOf<{ pages: number } | null>();
expectTypeOf((await beat.tenant("acme").enqueue(annotated, { n: 1 })).result).toEqualTypeOf<
  number | null
>();
await beat.enqueue(report, rawJson("{}"));
await beat.enqueue(optional);
await beat.enqueue(plain);
await beat.enqueue("by.name");
await beat.enqueue("by.name", [1, 2]);
// @ts-expect-error: the input is missing
await beat.enqueue(report);
// @ts-expect-error: callers pass what the schema takes, not what it makes
await beat.enqueue(report, { account: "a1", day: new Date() });
// @ts-expect-error: a mistyped field
await beat.enqueue(annotated, { m: 1 });
// @ts-expect-error: a duration has a unit
await beat.enqueue(plain, {}, { delay: 5 });

await beat.enqueueMany([
  { task: report, input },
  { task: annotated, input: { n: 1 } },
  { task: "by.name" },
]);
await beat.enqueueMany([1, 2].map((n) => ({ task: annotated, input: { n } })));
await beat.enqueueMany([] as RunInput[]);
await beat.enqueueMany([
  { task: report, input },
  // @ts-expect-error: each item is held to its own task
  { task: annotated, input },
]);

await beat.schedules.create({ task: report, input, every: "1h" });
// @ts-expect-error: a schedule's input is held to its task
await beat.schedules.create({ task: report, input: { account: 1 }, every: "1h" });

const t = await createTestApp(defineConfig({ tasks: [report, annotated, optional, plain] }));
// @ts-expect-error: the test app is typed like the real one
await t.enqueue(annotated, { n: "1" });
