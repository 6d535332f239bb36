import { describe, expect, test } from "vitest";
import { idleApp } from "../diagnosis/rig.js";

const YAML = `schedules:
  - name: "größe"
    task: work
    input: {"n": 1.0, "zip": "01234", "ok": true}
    cron: "0 9 * * *"
    enabled: false
    startAt: "2027-04-13T09:00:00.000Z"
    maxRuns: 3
    labels: {"tier": "1"}
`;

const JSON_TEXT = `{
  "schedules": [{
    "name": "größe", "task": "work", "input": {"n": 1.0, "zip": "01234", "ok": true},
    "cron": "0 9 * * *", "enabled": false, "startAt": "2027-04-13T09:00:00.000Z",
    "maxRuns": 3, "labels": {"tier": "1"}
  }]
}`;

const utf16 = (text) => Buffer.from(text, "utf16le");
const start = (date) => YAML.replace(/"2027.*"/, date);
const cron = (text) => YAML.replace('"0 9 * * *"', text);

async function applied(file) {
  const app = await idleApp(":memory:");
  await app.schedules.apply(file);
  return app.schedules.export();
}

describe("a file gives the clean result", () => {
  test.each(
    Object.entries({
      "with a byte-order mark": Buffer.from(`\ufeff${YAML}`),
      "with CRLF": YAML.replaceAll("\n", "\r\n"),
      "with CR alone": YAML.replaceAll("\n", "\r"),
      "from a PowerShell redirect": utf16(`\ufeff${YAML.replaceAll("\n", "\r\n")}`),
      "in big-endian UTF-16": utf16(`\ufeff${YAML}`).swap16(),
      "in UTF-16 with no mark": utf16(JSON_TEXT),
      "as JSON indented with tabs": JSON_TEXT.replaceAll("  ", "\t"),
      "as JSON with a trailing comma": JSON_TEXT.replace('"1"}', '"1"},'),
      "with tabs after its colons": YAML.replaceAll(": ", ":\t"),
      "as a bare list": YAML.replace("schedules:\n", ""),
      "as several documents": `---\nschedules: []\n---\n${YAML}---\n`,
      "with snake_case and kebab-case keys": YAML.replace("startAt", "start_at").replace(
        "maxRuns",
        "max-runs",
      ),
      "with a cron's fields in snake_case": cron('{ minute: 0, hour: 9, day_of_week: "*" }'),
      "with an unquoted cron": cron("0 9 * * *  # daily"),
      "with an unquoted date": start("2027-04-13 09:00"),
      "with a date in words": start("13 April 2027, 9am"),
      "with a date that has one reading": start("13/04/2027 09:00"),
      "with no for false, a quoted count and a bare label": YAML.replace("false", "no")
        .replace("3\n", '"3"\n')
        .replace('"1"}', "1}"),
      "with anchors and merges": `x-base: &base { task: work, maxRuns: 9 }\n${YAML.replace("task: work", "<<: *base")}`,
    }),
  )("%s", async (_how, file) => expect(await applied(file)).toBe(YAML));
});

describe("a file is refused, with its line and the cause,", () => {
  test.each([
    ["with an unquoted */5", cron("*/5 * * * *"), 5, 'in quotes: cron: "*/5 * * * *"'],
    ["with an unquoted *", cron("* * * * *"), 5, 'in quotes: cron: "* * * * *"'],
    ["with an unquoted @daily", cron("@daily"), 5, 'in quotes: cron: "@daily"'],
    ["indented with a tab", YAML.replace("    task", "\ttask"), 3, "indented with a tab"],
    [
      "indented with no-break spaces",
      YAML.replace("    task", "\u00a0\u00a0\u00a0\u00a0task"),
      3,
      "no-break",
    ],
    ["with a no-break space after a key", YAML.replace("name: ", "name:\u00a0"), 2, "no-break"],
    ["pasted with its Markdown fence", `\`\`\`yaml\n${YAML}\`\`\``, 1, "Markdown fence"],
    ["with curly quotes", YAML.replace('"größe"', "“a”"), 2, "curly quotes"],
    ["in a Windows code page", Buffer.from(YAML, "latin1"), 2, "save the file as UTF-8"],
    ["in UTF-16 read as text", utf16(YAML).toString(), 1, "UTF-16"],
    ["with a forgotten dash", `${YAML}    name: b\n`, 10, '"name" is on line 2 already'],
    ["with two spellings of a key", `${YAML}    max_runs: 4\n`, 10, "on line 8 already"],
    ["with a number that may be text", YAML.replace('"01234"', "01234"), 4, "text or a number"],
    ["with a count that reads two ways", YAML.replace("3\n", "1.000\n"), 8, "two ways"],
    ["with a tag of another tool's", cron("!Ref Daily"), 5, "!Ref"],
    ["with Python's None in JSON", JSON_TEXT.replace("true", "None"), 3, '"None" is not JSON'],
    ["with a comment in JSON", JSON_TEXT.replace('    "cron"', '// a\n"cron"'), 4, "comment"],
    ["that is cut short", JSON_TEXT.slice(0, -6), 6, "syntax"],
    ["that is empty", "# nothing\n", 1, "the file is empty"],
    ["that names its schedules by key", "schedules:\n  a: {}", 1, "no list of schedules"],
    ["with a mistyped top key", "shedules: []", 1, 'did you mean "schedules"'],
  ])("%s", async (_how, file, line, cause) => {
    await expect(applied(file)).rejects.toMatchObject({
      code: "invalid",
      line,
      message: expect.stringContaining(cause),
    });
  });
});
