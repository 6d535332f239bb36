import { expect, test } from "vitest";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

async function open() {
  const admin = await openAdmin();
  const tab = await openTab(admin, "/runs/new");
  async function enqueue(typed) {
    await tab.visit("/runs/new");
    return tab.press("Enqueue", { task: "echo", ...typed });
  }
  return { admin, beat: admin.beat, enqueue };
}

test.each([
  ["", "Nothing was enqueued: run 1 has this key already.", 1],
  ["join", "Joined run 1, which has this key and has not started. It is unchanged.", 1],
  ["replace", "Replaced run 1, which had this key and had not started.", 2],
])("with ifExists %j, the form says what became of the key's run", async (ifExists, notice, n) => {
  const { beat, enqueue } = await open();
  await beat.enqueue("echo", { n: 1 }, { key: "k", delay: "1h" });
  const tab = await enqueue({ input: '{"n": 2}', key: "k", delay: "2h", ifExists });
  expect(tab.notice()).toBe(notice);
  expect((await beat.runs.list()).items).toMatchObject([{ id: "1", input: { n } }]);
});

test.each(["join", "replace"])(
  "%s makes a new run if the key's run has ended",
  async (ifExists) => {
    const { admin, beat, enqueue } = await open();
    await beat.enqueue("echo", {}, { key: "k" });
    await admin.settle();
    expect((await enqueue({ key: "k", ifExists })).notice()).toBe("Enqueued run 2.");
  },
);

test.each([
  ["", "scheduled"],
  ["cancel", "cancelled"],
  ["run", "succeeded"],
])("with ifFailed %j, a run whose parent is cancelled is %s", async (ifFailed, state) => {
  const { admin, beat, enqueue } = await open();
  await beat.enqueueMany([{ task: "echo" }, { task: "echo" }, { task: "echo", delay: "1h" }]);
  expect((await enqueue({ after: "1, #2 3", ifFailed })).notice()).toBe("Enqueued run 4.");
  expect((await beat.runs.parents("4")).items.map(({ id }) => id).sort()).toEqual(["1", "2", "3"]);
  await beat.runs.cancel("3");
  await admin.settle();
  expect((await beat.runs.get("4")).state).toBe(state);
});

test.each([
  [
    { ifExists: "replace", after: "99" },
    { ifExists: /needs a key/, after: /no run "99"/ },
  ],
  [
    { after: "first", ifFailed: "shrug" },
    { after: /^"first" is not a run's id/, ifFailed: /shrug/ },
  ],
  [{ key: "k".repeat(2_000), ifExists: "join" }, { key: /characters/ }],
])(
  "each mistake is shown on its own field, and nothing is enqueued (%#)",
  async (typed, errors) => {
    const { beat, enqueue } = await open();
    const tab = await enqueue(typed);
    expect(Object.keys(tab.errors())).toEqual(Object.keys(errors));
    for (const [name, words] of Object.entries(errors)) expect(tab.errors()[name]).toMatch(words);
    for (const [name, text] of Object.entries(typed)) expect(tab.value(name)).toBe(text);
    expect((await beat.runs.list()).items).toEqual([]);
  },
);
