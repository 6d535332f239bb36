import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot, runProcess, tempFolder } from "../support/index.js";

async function check(files) {
  const root = tempFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return runProcess(process.execPath, [join(projectRoot, "scripts/check-layers.mjs"), root]);
}

const uses = (path) => `import type { X } from "${path}.js";\n`;

test("an import that points down passes", async () => {
  const files = { "engine/worker/a.ts": uses("../../core/model/b"), "core/model/b.ts": "" };
  expect(await check(files)).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  [
    "an import that points up",
    { "core/model/b.ts": uses("../../engine/worker/a"), "engine/worker/a.ts": "" },
    "engine/worker is not below core/model",
  ],
  ["a folder in no layer", { "engine/other/a.ts": "" }, "engine/other/a is in no layer"],
  [
    "files that import each other",
    { "core/model/a.ts": uses("./b"), "core/model/b.ts": uses("./a") },
    "core/model/a imports core/model/b; core/model/b imports core/model/a",
  ],
  [
    "folders that import each other through different files",
    {
      "core/store/x/a.ts": uses("../y/b"),
      "core/store/y/b.ts": "",
      "core/store/y/c.ts": uses("../x/d"),
      "core/store/x/d.ts": "",
    },
    "a circle of imports",
  ],
  [
    "a name with two meanings",
    { "core/model/a.ts": "export const run = 1;", "core/timing/b.ts": "export class run {}" },
    "run is exported from both",
  ],
])("the check of layers refuses %s", async (_what, files, fault) => {
  expect(await check(files)).toMatchObject({ code: 1, stderr: expect.stringContaining(fault) });
});
