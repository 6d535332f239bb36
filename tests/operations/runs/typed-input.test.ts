// Slow: starts processes.
import { expect, test } from "vitest";
import { projectRoot, runProcess } from "../../support/index.js";

test("a task's input and result are typed, from its schema or from its handler", async () => {
  const compiled = await runProcess("npx", ["tsc", "-p", "tests/operations/runs/types"], {
    cwd: projectRoot,
  });
  expect(compiled).toMatchObject({ output: "", code: 0 });
});
