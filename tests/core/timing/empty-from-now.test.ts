import { expect, test } from "vitest";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp } from "../../support/index.js";

test("a recurrence that never fires from today is refused, unless it has an end", async () => {
  const app = await createTestApp({}, { now: "2027-03-01T00:00:00Z" });
  cleanUp(() => app.close());
  // Every fourth year from 2027 is never a leap year.
  const rrule = "FREQ=YEARLY;INTERVAL=4;BYMONTH=2;BYMONTHDAY=29";
  const create = (name, timing) => app.schedules.create({ name, task: "work", ...timing });

  await expect(create("empty", { rrule })).rejects.toMatchObject({
    field: "rrule",
    message: expect.stringContaining("never fires when counted from now; give a startAt"),
  });
  expect((await create("started", { rrule, startAt: "2028-01-01" })).status).toBe("active");
  expect((await create("bounded", { rrule, endAt: "2040-01-01" })).status).toBe("ended");
  expect((await create("until", { rrule: `${rrule};UNTIL=20400101` })).status).toBe("ended");
});
