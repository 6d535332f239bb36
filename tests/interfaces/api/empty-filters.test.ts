// A filter built from a variable that turns out to be unset must not come to mean everything.
import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { openSite } from "./site.js";

async function withWork() {
  const site = await openSite(await sqlite.create());
  await site.beat.schedules.create({ name: "poll", task: "work", every: "1h" });
  await site.beat.enqueue("work");
  const snapshot = () => Promise.all([site.beat.schedules.list(), site.beat.runs.list()]);
  const before = await snapshot();
  return { ...site, unchanged: async () => expect(await snapshot()).toEqual(before) };
}

test("a bulk action on schedules refuses a condition that has no value", async () => {
  const { beat, api, unchanged } = await withWork();
  const { removeMany, pauseMany, resumeMany, updateMany, apply } = beat.schedules;
  const update = (filter) => updateMany(filter, { every: "2h" });
  for (const filter of [
    { task: undefined },
    { tenant: undefined },
    { labels: {} },
    { search: "" },
  ]) {
    const [field] = Object.keys(filter);
    for (const act of [removeMany, pauseMany, resumeMany, update]) {
      await expect(act(filter)).rejects.toMatchObject({ code: "invalid", field });
    }
  }
  expect((await removeMany({ ids: [] })).count).toBe(0);
  await expect(apply("[]", { prune: true, labels: {} })).rejects.toMatchObject({ field: "labels" });
  const { json } = await api("POST /bulk/schedules/remove", { body: { filter: { search: "" } } });
  expect(json).toMatchObject({ status: 400, detail: "search: is empty; give a value" });
  await unchanged();
});

test("a bulk action on runs refuses a condition that has no value", async () => {
  const { beat, unchanged } = await withWork();
  const { cancelMany, retryMany, removeMany } = beat.runs;
  for (const act of [cancelMany, retryMany, removeMany]) {
    await expect(act({ schedule: undefined })).rejects.toMatchObject({ field: "schedule" });
  }
  await unchanged();
});

test("an empty ?prune= is not a yes", async () => {
  const { api, unchanged } = await withWork();
  const { json } = await api("POST /apply?prune=", { body: { schedules: [] } });
  expect(json).toMatchObject({ status: 400, field: "prune" });
  await unchanged();
});
