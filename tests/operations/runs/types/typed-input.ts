// Never run: typed-input.test.ts has the compiler check it against the published declarations.
import { expectTypeOf } from "vitest";
import { z } from "zod";
import {
  connect,
  defineConfig,
  defineTask,
  type ForcedJson,
  type Run,
  type RunInput,
  rawJson,
  type ScheduleInput,
  type Task,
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

// Inputs and results travel as JSON.
const dated = defineTask("dated", { input: z.object({ at: z.date() }), run() {} });
const coerced = defineTask("coerced", { input: z.object({ at: z.coerce.date() }), run() {} });
const either = defineTask("either", { run(_input: { at: Date | string; until?: Date }) {} });
const mail = defineTask("mail", { input: z.object({ cc: z.string().optional() }), run() {} });
const odd = defineTask("odd", { run(_input: { id?: bigint; list?: (1 | undefined)[] }) {} });
type Tree = { name: string; children: Tree[] };
const tree = defineTask("tree", { run: (given: Tree) => given });
await beat.enqueue(mail, { cc: undefined });
await beat.enqueue(coerced, { at: new Date() });
await beat.enqueue(either, { at: new Date() });
await beat.enqueue(odd, { list: [1] });
// @ts-expect-error: the schema would get text
await beat.enqueue(dated, { at: new Date() });
// @ts-expect-error: and would refuse it
await beat.enqueue(dated, { at: "2027-03-01T00:00:00Z" });
// @ts-expect-error: the handler would get text
await beat.enqueue(either, { at: "", until: new Date() });
// @ts-expect-error: JSON has no BigInt
await beat.enqueue(odd, { id: 1n });
// @ts-expect-error: nor an undefined in a list
await beat.enqueue(odd, { list: [undefined] });

const resultOf = async <Result>(run: () => Result | Promise<Result>) =>
  (await beat.runs.wait(await beat.enqueue(defineTask("any", { run })))).result;
expectTypeOf(await resultOf(() => {})).toEqualTypeOf<null>();
expectTypeOf(await resultOf(async () => ({ at: [new Date()], n: 1 }))).toEqualTypeOf<{
  at: string[];
  n: number;
} | null>();
expectTypeOf(await resultOf(() => new Map())).toEqualTypeOf<ForcedJson | null>();
expectTypeOf(
  (await beat.enqueue(tree, { name: "", children: [] })).result,
).toEqualTypeOf<Tree | null>();

// Lists of schedules.
const hourly = { name: "hourly", every: "1h" };
const mixed = [
  { ...hourly, task: report, input },
  { ...hourly, task: annotated, input: { n: 1 } },
  { ...hourly, task: "by.name", input: [1] },
];
defineConfig({ schedules: mixed });
defineConfig({ schedules: [...mixed, { ...hourly, task: plain }] });
defineConfig({ ...defineConfig({}), lease: "1m" });
await beat.schedules.createMany(mixed);
await beat.schedules.createMany([] as ScheduleInput[]);
defineConfig({
  schedules: [
    { ...hourly, task: report, input },
    // @ts-expect-error: a declared schedule's input is held to its own task
    { ...hourly, task: annotated, input },
  ],
});
// @ts-expect-error: the input is missing
defineConfig({ schedules: [{ ...hourly, task: report }] });
// @ts-expect-error: a mistyped field
defineConfig({ schedules: [{ name: "a", task: plain, evry: "1h" }] });
// @ts-expect-error: a declared schedule needs a name
defineConfig({ schedules: [{ task: plain, every: "1h" }] });
// @ts-expect-error: as in defineConfig
await connect({ schedules: [{ ...hourly, task: annotated, input: { n: "1" } }] });
// @ts-expect-error: as in defineConfig
await createTestApp({ schedules: [{ ...hourly, task: annotated, input: { n: "1" } }] });
// @ts-expect-error: each item is held to its own task
await beat.schedules.createMany([{ ...hourly, task: annotated, input }]);
// @ts-expect-error: the input is missing
await beat.enqueueMany([{ task: report }]);

// An application's own generic wrappers.
export const define = <I, R>(run: (input: I) => R): Task<I, R> => defineTask("any", { run });
export const add = <I, R>(task: Task<I, R>, input: I): Promise<Run<R>> => beat.enqueue(task, input);
export const addAll = <I>(task: Task<I>, inputs: I[]) =>
  beat.enqueueMany(inputs.map((input) => ({ task, input })));
export const plan = <I>(task: Task<I>, input: I) =>
  beat.schedules.create({ task, input, every: "1h" });
