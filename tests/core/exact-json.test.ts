import fc from "fast-check";
import { expect, test } from "vitest";
import {
  checkJsonText,
  parseExactJson,
  stringifyJson,
  toJsonText,
} from "../../src/core/model/json.js";
import { indentJson } from "../../src/core/model/json-parts.js";
import { maskInput, unmaskInput } from "../../src/core/model/mask.js";

const AWKWARD =
  '{"id":1533947986218845197,"price":1.0,"far":-1E+400,"text":"1, \\"2\\" \\\\",' +
  '"__proto__":{"a":0.10},"lookalike":{"isLosslessNumber":true,"text":"7"}';

test("numbers keep their digits, and any key is kept, from text to value and back", () => {
  expect(stringifyJson(parseExactJson(`${AWKWARD}}`))).toBe(`${AWKWARD}}`);
});

test.each(["[01]", "[1 2]", "[1.]", "[NaN]", '"open', ""])("%j is refused", (text) => {
  expect(() => parseExactJson(text)).toThrow(SyntaxError);
});

test.each([
  ['[\n"NaN // ,]",\n{"a": 1,}\n]', "remove the comma after the last item on line 3"],
  ['{"n": -Infinity}', "write null or text in place of Infinity"],
  ["// exported\n[]", "remove the comment on line 1"],
  ["```json\n[]\n```", "remove the Markdown fence on line 1"],
  ["\n", "it is empty"],
])("the refusal of %j names the mend", (text, mend) => {
  expect(() => checkJsonText(text, "file")).toThrow(`is not JSON: ${mend}`);
});

test("any JSON is read and indented as the language itself does it", () => {
  const agrees = (value) => {
    const [compact, indented] = [JSON.stringify(value), JSON.stringify(value, null, 2)];
    expect(stringifyJson(parseExactJson(indented))).toBe(compact);
    expect(indentJson(compact)).toBe(indented);
  };
  fc.assert(fc.property(fc.jsonValue(), agrees), { seed: 20270301, numRuns: 300 });
});

test("indenting keeps digits and repeated keys", () => {
  expect(indentJson('{"a":1.0,"a":[]}')).toBe('{\n  "a": 1.0,\n  "a": []\n}');
});

test("masking a value, and editing around the mask, changes nothing else", () => {
  const stored = `${AWKWARD},"pin":1234}`;
  const shown = maskInput(stored, ["pin"]);
  expect(shown).toBe(`${AWKWARD},"pin":"[masked]"}`);
  const edit = (text) => text.replace("1.0", "2.0");
  expect(unmaskInput(edit(shown), stored, ["pin"])).toBe(edit(stored));
});

test("plain data is written the same by itself as beside a value that is not plain", () => {
  const date = new Date(0);
  const sameBothWays = fc.property(fc.jsonValue(), (value) => {
    const alone = toJsonText(value, "input");
    expect(toJsonText([value, date], "input")).toBe(`[${alone},"${date.toISOString()}"]`);
  });
  fc.assert(sameBothWays, { seed: 1, numRuns: 300 });
});
