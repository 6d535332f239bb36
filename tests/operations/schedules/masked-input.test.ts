import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql, sqlite } from "../../support/index.js";
import { open, refusal, work } from "./apps.js";

const SECRET = "hunter2";
const masking = (name) => defineTask(name, { mask: ["token"], run: ({ token }) => token.length });
const tasks = [work, masking("sync"), masking("sync.v2")];
const nightly = { name: "nightly", task: "sync", every: "1h", input: { token: SECRET, page: 1 } };

describe.each(databases)("$name", ({ create }) => {
  test("a change of task neither uncovers a masked value nor stores the mask in its place", async () => {
    const app = await open(await create(), { tasks });
    const { input: shown } = await app.schedules.create(nightly);
    for (const edit of [
      () => app.schedules.update("nightly", { task: "work" }),
      () => app.schedules.update("nightly", { task: "work", input: shown }),
      () => app.schedules.updateMany({ task: "sync" }, { task: "work" }, { dryRun: true }),
      () => app.schedules.upsert({ ...nightly, task: "work", input: shown }),
      () => app.schedules.apply(JSON.stringify([{ ...nightly, task: "work", input: shown }])),
    ]) {
      const { field, message } = await refusal(edit());
      expect(field).toBe("input");
      expect(message).toContain('input.token is "[masked]"; give its real value');
    }

    expect((await app.schedules.update("nightly", { task: "sync.v2" })).input).toEqual(shown);
    const run = await app.schedules.trigger("nightly");
    expect((await app.runs.wait(run.id)).result).toBe(SECRET.length);

    const { input } = nightly;
    expect(await app.schedules.update("nightly", { task: "work", input })).toMatchObject({ input });
  });
});

// PostgreSQL's json column refuses such a text itself.
test("input that plain SQL has left as broken JSON is not quoted anywhere", async () => {
  const database = await sqlite.create();
  const app = await open(database, { tasks });
  await app.schedules.create(nightly);
  await sql(
    database,
    `UPDATE tidebeat_schedules SET input = '{"token": "${SECRET}",}' WHERE name = 'nightly'`,
  );
  await app.advance("2h");
  const shown = [
    await app.schedules.get("nightly"),
    await app.schedules.why("nightly"),
    await app.alerts.list(),
    await app.doctor(),
  ].map((answer) => JSON.stringify(answer));
  for (const text of shown) expect(text).toContain("input: is not JSON");
  const rest = [await app.schedules.changes("nightly"), await app.schedules.export()];
  expect(JSON.stringify([shown, rest])).not.toContain(SECRET);
});
