import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot, runProcess, tempFolder } from "../support/index.js";
import { anchorsIn, codeBlocks, linksIn, pages, readPage, recipeFiles } from "./markdown.js";

const manual = pages.filter((page) => page === "README.md" || page.startsWith("docs/"));

/** Gives the compiler's complaints, each at its page and line. */
async function typeCheck(samples) {
  const compilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, types: ["node"] },
    ...{ target: "es2023", lib: ["es2023"], module: "nodenext", moduleDetection: "force" },
  };
  const cwd = tempFolder({
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({ compilerOptions }),
    "beat.d.ts": 'declare const beat: import("tidebeat").Tidebeat;',
    "node_modules/.keep": "",
    ...Object.fromEntries(
      samples.map(({ page, line, code }) => [`${page}.${line}.ts`, "\n".repeat(line - 1) + code]),
    ),
  });
  symlinkSync(projectRoot, join(cwd, "node_modules/tidebeat"));
  for (const name of readdirSync(join(projectRoot, "node_modules"))) {
    symlinkSync(join(projectRoot, "node_modules", name), join(cwd, "node_modules", name));
  }
  const { output } = await runProcess("node_modules/.bin/tsc", ["--pretty", "false"], { cwd });
  return output.replace(/\.\d+\.ts\(/g, "(");
}

test("every TypeScript sample type-checks as a module of its own", async () => {
  const inProjects = Object.values(recipeFiles());
  const samples = manual.flatMap((page) =>
    codeBlocks(readPage(page))
      .filter(
        ({ language, code }) => /^(ts|typescript)$/.test(language) && !inProjects.includes(code),
      )
      .map((block) => ({ page, ...block })),
  );
  expect(samples.length).toBeGreaterThan(0);
  expect(await typeCheck(samples)).toBe("");
});

test("a sample that misuses the library is caught", async () => {
  const code = 'await beat.schedules.create({ task: "t", evry: "1h" });';
  expect(await typeCheck([{ page: "wrong.md", line: 7, code }])).toMatch(/^wrong\.md\(7,.*'evry'/);
});

test.each(pages)("every link in %s leads to a file, and to a heading in it", (page) => {
  const broken = linksIn(readPage(page)).filter((link) => {
    if (/^[a-z]+:/.test(link)) return false;
    const [path, anchor] = decodeURI(link).split("#");
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(projectRoot, target))) return true;
    return anchor && target.endsWith(".md") && !anchorsIn(readPage(target)).includes(anchor);
  });
  expect(broken).toEqual([]);
});

test("the README links to every page of the manual", () => {
  const linked = linksIn(readPage("README.md")).map((link) => link.split("#")[0]);
  expect(manual.filter((page) => page !== "README.md" && !linked.includes(page))).toEqual([]);
});
