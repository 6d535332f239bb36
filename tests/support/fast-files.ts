// Chooses the files of `npm run test:fast`. A new test file is among them unless it says otherwise.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "./paths.js";

/** Their subject is a real server, a real process or the built package. */
const SLOW_FOLDERS = /^tests\/(docs|examples|faults|hosting|packaging|support)\//;
const SLOW_MARK = /^\/\/ Slow: /m;

export function fastFiles(): string[] {
  return readdirSync(join(projectRoot, "tests"), { recursive: true })
    .map((path) => `tests/${path}`.replaceAll("\\", "/"))
    .filter((path) => /\.test\.tsx?$/.test(path) && !SLOW_FOLDERS.test(path))
    .filter((path) => !SLOW_MARK.test(readFileSync(join(projectRoot, path), "utf8")));
}
