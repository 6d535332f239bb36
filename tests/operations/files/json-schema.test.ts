import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { scheduleFileSchema } from "../../../src/operations/files/json-schema.js";
import { projectRoot } from "../../support/index.js";
import { hourly, idleApp } from "../diagnosis/rig.js";

const path = join(projectRoot, "schedules.schema.json");
if (process.env.WRITE_SCHEMA) writeFileSync(path, JSON.stringify(scheduleFileSchema()));
const published = JSON.parse(readFileSync(path, "utf8"));

test("the published schema is the one that validates", () => {
  const mend = "run this test with WRITE_SCHEMA=1, then: npx biome format --write";
  expect(published, mend).toEqual(scheduleFileSchema());
});

test("it takes an export, and refuses what apply refuses for its shape", async () => {
  const { schedules } = await idleApp(":memory:");
  await schedules.create({ ...hourly, endAt: "2028-01-01", labels: { a: "b" }, input: [1] });
  const fits = (file) => z.fromJSONSchema(published).safeParse(file).success;
  expect(fits(JSON.parse(await schedules.export({}, { format: "json" })))).toBe(true);
  for (const fault of [{ name: undefined }, { overlap: "never" }, { endAt: 5 }, { crno: "x" }]) {
    const file = JSON.stringify({ schedules: [{ ...hourly, ...fault }] });
    expect(fits(JSON.parse(file))).toBe(false);
    await expect(schedules.apply(file)).rejects.toMatchObject({ code: "invalid" });
  }
});
