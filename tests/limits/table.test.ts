import { expect, test } from "vitest";
import { LIMITS } from "../../src/core/model/limits.js";
import { occurrences } from "../../src/index.js";
import { readPage } from "../docs/markdown.js";

const ROWS = {
  nameLength: "Name of",
  keyLength: "Key of",
  textLength: "Cron, recurrence",
  descriptionLength: "Description",
  labels: "Labels",
  jsonBytes: "`input`",
  jsonDepth: "Nesting",
  fileBytes: "Schedule file",
  bodyBytes: "Body",
  pageSize: "Items in a page",
  batchBytes: "Payloads in a page",
  attempts: "`attempts`",
  parents: "Parents named",
  logLines: "Log lines",
  logLineLength: "One log line",
  errorLength: "An error's",
  calendarsPerTenant: "Calendars of",
  holidayFileBytes: "File of holidays",
  backfillOccurrences: "Occurrences in a backfill",
  countedOccurrences: "Occurrences counted",
};

function documented(title) {
  const lines = readPage("docs/limits.md").split("\n");
  const cell = lines.find((line) => line.startsWith(`| ${title}`)).split("|")[2];
  return Number(cell.replace(/\D/g, "")) * (cell.includes("MiB") ? 2 ** 20 : 1);
}

test("docs/limits.md shows every limit as the code has it", () => {
  const shown = Object.entries(ROWS).map(([key, title]) => [key, documented(title)]);
  expect(Object.fromEntries(shown)).toEqual(LIMITS);
});

const dates = (length) =>
  Array.from({ length }, (_, n) => new Date(n * 2 * 86_400_000).toISOString().slice(0, 10));

test.each([
  ["Occurrences in a preview", "count", 1, (count) => occurrences({ every: "1s" }, { count })],
  ["Dates and ranges", "except", 1, (n) => occurrences({ every: "1s", except: dates(n) })],
  ["Shortest interval", "every", -0.001, (ms) => occurrences({ every: `${ms * 1_000}us` })],
])("timings keep to the row: %s", (title, field, step, ask) => {
  expect(ask(documented(title))).not.toHaveLength(0);
  expect(() => ask(documented(title) + step)).toThrow(expect.objectContaining({ field }));
});
