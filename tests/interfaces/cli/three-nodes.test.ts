// Slow: starts processes.
// The main job, as a user meets it: the packed package, installed outside the checkout.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { installPackage, installTimeout, packTarball } from "../../packaging/installed-package.js";
import {
  databases,
  freePort,
  mustRun,
  startProcess,
  tempFolder,
  until,
} from "../../support/index.js";

const CONFIG = `import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { defineConfig, defineTask } from "tidebeat";

const note = defineTask("note", {
  async run({ hang }: { hang?: boolean }, { id, attempt, scheduledFor }) {
    const line = { id, attempt, pid: process.pid, due: +scheduledFor, began: Date.now() };
    appendFileSync(process.env.JOURNAL!, JSON.stringify(line) + "\\n");
    await sleep(hang && attempt === 1 ? 600_000 : 50);
  },
});

export default defineConfig({
  tasks: [note],
  lease: "4s",
  admin: { port: Number(process.env.ADMIN_PORT) },
  // On a busy machine an occurrence may be late, and it must fire all the same.
  defaults: { catchUp: "all" },
});
`;

let project: Awaited<ReturnType<typeof installPackage>>;

beforeAll(async () => {
  project = await installPackage(await packTarball());
  writeFileSync(join(project.cwd, "tidebeat.config.ts"), CONFIG);
}, installTimeout);

const steps = (from, to, step) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);

describe.each(databases)("$name", ({ create }) => {
  test("three nodes fire each occurrence once and never early, through edits and a SIGKILL", async () => {
    const journal = join(tempFolder({ journal: "" }), "journal");
    const env = { TIDEBEAT_DB: await create(), JOURNAL: journal, ADMIN_PORT: await freePort() };
    const options = { cwd: project.cwd, env: { ...project.env, ...env } };
    const bin = join(project.cwd, "node_modules/.bin/tidebeat");
    const tidebeat = async (...args) =>
      JSON.parse(await mustRun(bin, [...args, "--json"], options));
    const add = (name, ...timing) => tidebeat("schedule", "add", name, "--task", "note", ...timing);
    const attempts = () =>
      readFileSync(journal, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    const goesOnPast = (instant) => until(() => attempts().some(({ due }) => due > instant));

    const nodes = [1, 2, 3].map(() => startProcess(bin, ["start"], options));
    await Promise.all(nodes.map((node) => node.waitFor('"started"')));

    const every = await add("every", "--every", "200ms");
    const cron = await add("cron", "--cron", "* * * * * *", "--timezone", "Asia/Kathmandu");
    const rrule = await add("rrule", "--rrule", "FREQ=SECONDLY");
    const paused = await add("paused", "--every", "300ms");
    const soon = new Date(Date.now() + 2_000).toISOString();
    await add("at", "--at", soon, "--input", '{"hang": true}');

    // A shift brings the sun to us. Where adding was slow, the shift is worked out again.
    const sun = ["--solar", "solar_noon", "--latitude", "48", "--longitude", "11"];
    const [noon] = await tidebeat("next", ...sun, "--count", "1");
    let solar: { nextRunAt: string };
    for (
      let ahead = 3_000;
      !solar || Date.parse(solar.nextRunAt) > Date.now() + ahead;
      ahead *= 2
    ) {
      const shift = Math.round((Date.now() + ahead - Date.parse(noon)) / 1000);
      solar = await add("solar", ...sun, "--shift", `${shift}s`, "--replace");
    }

    const hanging = await until(async () => (await tidebeat("run", "list", "--schedule", "at"))[0]);
    const { pid } = await until(() => attempts().find(({ id }) => id === hanging.id));
    await nodes.find(({ child }) => child.pid === pid).kill();

    const edited = await tidebeat("schedule", "edit", "every", "--every", "350ms");
    const editedBy = Date.now();
    const pause = await tidebeat("schedule", "pause", "paused");
    const pausedBy = Date.now();
    await goesOnPast(pausedBy + 1_000);
    const resumed = await tidebeat("schedule", "resume", "paused");
    const removal = Date.now();
    await tidebeat("schedule", "remove", "rrule");
    const removedBy = Date.now();
    const end = Math.max(removedBy + 1_500, Date.parse(solar.nextRunAt));
    await goesOnPast(end);
    await until(async () => {
      const next = (await tidebeat("schedule", "list")).flatMap(({ nextRunAt }) => nextRunAt ?? []);
      return next.every((at) => Date.parse(at) > end);
    });
    await tidebeat("schedule", "pause", "--task", "note");
    await until(async () => (await tidebeat("run", "list", "--no-finished")).length === 0);

    const runs = await tidebeat("run", "list", "--all", "--task", "note");
    const first = ({ nextRunAt }) => Date.parse(nextRunAt);
    const changed = ({ updatedAt }) => Date.parse(updatedAt);
    const recorded = (name, step, from = 0, to = end) =>
      runs
        .filter(({ schedule }) => schedule === name)
        .flatMap(({ scheduledFor, skipped }) =>
          steps(Date.parse(scheduledFor), Date.parse(skipped?.to ?? scheduledFor), step),
        )
        .filter((at) => at >= from && at <= to)
        .sort((a, b) => a - b);
    /** The occurrences from the first on, with no hole, up to a change made within that span. */
    const expectUnbroken = (found, schedule, step, [earliest, latest]) => {
      expect(found).toEqual(steps(first(schedule), found.at(-1), step));
      expect(found.at(-1)).toBeGreaterThan(earliest - step);
      expect(found.at(-1)).toBeLessThanOrEqual(latest);
    };

    expect(recorded("cron", 1_000)).toEqual(steps(first(cron), end, 1_000));
    expect(recorded("at", 1)).toEqual([Date.parse(soon)]);
    expect(recorded("solar", 1)).toEqual([first(solar)]);
    expectUnbroken(recorded("every", 200, 0, first(edited) - 1), every, 200, [
      changed(edited),
      editedBy,
    ]);
    expect(recorded("every", 350, first(edited))).toEqual(steps(first(edited), end, 350));
    expectUnbroken(recorded("paused", 300, 0, first(resumed) - 1), paused, 300, [
      changed(pause),
      pausedBy,
    ]);
    expect(recorded("paused", 300, first(resumed))).toEqual(steps(first(resumed), end, 300));
    expectUnbroken(recorded("rrule", 1_000, 0, Infinity), rrule, 1_000, [removal, removedBy]);

    // An edit that overtakes a due occurrence records it as skipped. Nothing else may skip one.
    const executed = runs.filter(({ reason }) => !reason?.includes("before a scheduler had fired"));
    expect(executed.filter(({ state }) => state !== "succeeded")).toEqual([]);
    expect(runs.find(({ id }) => id === hanging.id).attempt).toBeGreaterThan(1);
    const begun = attempts();
    expect(begun.filter(({ began, due }) => began < due)).toEqual([]);
    expect(new Set(begun.map(({ id }) => id))).toEqual(new Set(executed.map(({ id }) => id)));
    expect(new Set(begun.map(({ id, attempt }) => `${id}/${attempt}`)).size).toBe(begun.length);

    const survivors = nodes.filter(({ running }) => running);
    const exits = await Promise.all(survivors.map((node) => node.stop()));
    expect(exits.map(({ code }) => code)).toEqual([0, 0]);
  }, 180_000);
});
