const { connect, defineTask, TidebeatError } = require("tidebeat");
const { createTestApp } = require("tidebeat/testing");

test("a test app fires schedules, and refuses bad input", async () => {
  const days = [];
  const task = defineTask("bill", { run: (_input, { scheduledFor }) => days.push(scheduledFor) });
  const schedules = [{ name: "nightly", task, cron: "30 2 * * *", timezone: "Europe/Berlin" }];
  const t = await createTestApp({ schedules }, { now: "2027-03-01T12:00Z" });
  await t.advance("2 days");
  expect(days).toEqual([new Date("2027-03-02T01:30Z"), new Date("2027-03-03T01:30Z")]);
  await expect(t.schedules.create({ task, cron: "61 * * * *" })).rejects.toThrow(TidebeatError);
  await t.close();
});

test("a real node runs a task, and serves the admin", async () => {
  const task = defineTask("echo", { run: (input) => input });
  const beat = await connect({ database: "jest.db", tasks: [task] });
  await beat.start();
  expect((await beat.runs.wait(await beat.enqueue(task, { n: 1 }))).result).toEqual({ n: 1 });
  const admin = beat.handler({ authenticate: () => ({ name: "ada", role: "admin" }) });
  expect((await admin(new Request("http://localhost/runs"))).status).toBe(200);
  await beat.close();
}, 60_000);
