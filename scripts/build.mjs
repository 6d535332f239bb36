// Compiles src/ into dist/. tsc never deletes anything, so this first removes the output of sources
// that have been moved or deleted; it would otherwise be packed and published.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const project = fileURLToPath(new URL("..", import.meta.url));
const root = process.argv[2] ?? project;

function hasSource(output) {
  const stem = join(root, "src", output.replace(/\.(d\.ts|js)$/, ""));
  return [".ts", ".tsx", ".js"].some((extension) => existsSync(stem + extension));
}

function removeStaleOutput(folder) {
  for (const entry of readdirSync(join(root, "dist", folder), { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (path === ".tsbuildinfo") continue;
    const isCurrent = entry.isDirectory() ? existsSync(join(root, "src", path)) : hasSource(path);
    if (!isCurrent) rmSync(join(root, "dist", path), { recursive: true, force: true });
    else if (entry.isDirectory()) removeStaleOutput(path);
  }
}

if (existsSync(join(root, "dist"))) removeStaleOutput("");
const tsc = join(project, "node_modules/typescript/bin/tsc");
const { status } = spawnSync(process.execPath, [tsc, "-p", join(root, "tsconfig.build.json")], {
  stdio: "inherit",
});
process.exit(status ?? 1);
