import { mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../scripts/build/compile.mjs";
import { projectRoot, tempFolder } from "../support/index.js";

test("the output of a moved or deleted source does not outlive it", async () => {
  const root = tempFolder({
    "tsconfig.build.json": JSON.stringify({
      extends: join(projectRoot, "tsconfig.build.json"),
      compilerOptions: {
        types: [],
        rootDir: "src",
        outDir: "dist",
        tsBuildInfoFile: "dist/.tsbuildinfo",
      },
      include: ["src"],
    }),
    "src/kept.ts": "export const kept = 1;",
    "src/deleted.ts": "export const deleted = 1;",
    "src/old/moved.ts": "export const moved = 1;",
  });
  const build = async () => {
    expect(await compile(root)).toBe(true);
    return readdirSync(join(root, "dist"), { recursive: true }).sort().join(" ");
  };
  expect(await build()).toContain("old/moved.js");

  mkdirSync(join(root, "src/new"));
  renameSync(join(root, "src/old/moved.ts"), join(root, "src/new/moved.ts"));
  rmSync(join(root, "src/old"), { recursive: true });
  rmSync(join(root, "src/deleted.ts"));
  expect(await build()).toBe(
    ".tsbuildinfo cjs cjs/kept.d.ts cjs/kept.js cjs/new cjs/new/moved.d.ts cjs/new/moved.js " +
      "cjs/package.json kept.d.ts kept.js new new/moved.d.ts new/moved.js",
  );
});
