import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../support/index.js";

const FENCED = /^( *)```(\w*).*\n([\s\S]*?)^\1```$/gm;

const inFolder = (folder) =>
  readdirSync(join(projectRoot, folder)).map((name) => join(folder, name));

/** Paths from the project's root. */
export const pages = [
  ...inFolder("."),
  ...inFolder("docs"),
  ...inFolder("examples").map((example) => join(example, "README.md")),
].filter((path) => path.endsWith(".md") && existsSync(join(projectRoot, path)));

export const readPage = (page) => readFileSync(join(projectRoot, page), "utf8");

export function codeBlocks(text) {
  return [...text.matchAll(FENCED)].map(({ 2: language, 3: code, index }) => ({
    language,
    code,
    line: text.slice(0, index).split("\n").length + 1,
  }));
}

/** The recipes' samples that begin with their path. The packaging tests compile and run them. */
export function recipeFiles(): Record<string, string> {
  const files = codeBlocks(readPage("docs/recipes.md")).flatMap(({ code }) => {
    const path = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
    return path ? [[path, code]] : [];
  });
  return Object.fromEntries(files);
}

export function linksIn(text) {
  const prose = text.replace(FENCED, "").replace(/`[^`\n]*`/g, "");
  return [...prose.matchAll(/\]\(([^)\s]+)|<img [^>]*src="([^"]+)"/g)].map(
    ([, to, src]) => to ?? src,
  );
}

/** As GitHub makes them from headings. */
export function anchorsIn(text) {
  return [...text.replace(FENCED, "").matchAll(/^#+ (.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}
