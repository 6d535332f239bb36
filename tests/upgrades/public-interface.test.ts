// Slow: starts processes.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { currentReport, removals, reportFile } from "./report.js";

test.each([
  ["types", "RunState", '"expired"'],
  ["cli", "tidebeat schedule add", "--cron"],
  ["openapi", "schemas Run.scheduledFor", "field"],
])("nothing in the report of %s is gone", async (name, path, fact) => {
  const current = await currentReport(name);
  const gone = removals(readFileSync(reportFile(name), "utf8"), current);
  expect(gone, "These break users' programs. If that is meant: npm run report").toEqual([]);

  const line = current.split("\n").find((text) => text.startsWith(`${path}: `));
  const without = current.replace(line, line.replace(fact, "other"));
  expect(removals(current, without)).toEqual([`${path}: ${fact}`]);
});
