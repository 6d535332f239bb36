// Compiles src/ into dist/, and the library again into dist/cjs/ for loaders that cannot load an ES
// module, such as Jest's.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { transform } from "esbuild";
import { filesIn, project, writeIfChanged } from "./files.mjs";

const OWN_FILES = [".tsbuildinfo", "cjs", "package.json"];
/** Nothing can import the command. */
const COMMAND = /^(interfaces\/)?cli\//;

/** Gives whether the compiler found no fault. */
export async function compile(root) {
  const [src, dist, cjs] = ["src", "dist", "dist/cjs"].map((folder) => join(root, folder));
  for (const output of [dist, cjs]) removeStaleOutput(output, src);
  const tsc = join(project, "node_modules/typescript/bin/tsc");
  const { status } = spawnSync(process.execPath, [tsc, "-p", join(root, "tsconfig.build.json")], {
    stdio: "inherit",
  });
  for (const file of filesIn(src).filter((each) => /\.(cjs|d\.cts)$/.test(each))) {
    writeIfChanged(join(dist, relative(src, file)), readFileSync(file, "utf8"));
  }
  await writeCommonJs(dist, cjs);
  return status === 0;
}

/** tsc never deletes anything, so the output of a moved or deleted source would be published. */
function removeStaleOutput(output, source) {
  if (!existsSync(output)) return;
  for (const entry of readdirSync(output, { withFileTypes: true })) {
    if (OWN_FILES.includes(entry.name)) continue;
    const stem = join(source, entry.name.replace(/\.(d\.ts|js)$/, ""));
    const endings = /\.(d\.ts|js)$/.test(entry.name) ? [".ts", ".tsx", ".js"] : [""];
    const path = join(output, entry.name);
    if (!endings.some((ending) => existsSync(stem + ending))) rmSync(path, { recursive: true });
    else if (entry.isDirectory()) removeStaleOutput(path, stem);
  }
}

async function writeCommonJs(dist, cjs) {
  writeIfChanged(join(cjs, "package.json"), '{ "type": "commonjs" }\n');
  const modules = filesIn(dist)
    .map((file) => relative(dist, file).replaceAll(sep, "/"))
    .filter((path) => !/^(cjs\/|\.)/.test(path) && !COMMAND.test(path));
  const write = async (path) => {
    const text = readFileSync(join(dist, path), "utf8");
    writeIfChanged(join(cjs, path), path.endsWith(".js") ? await toCommonJs(text, path) : text);
  };
  await Promise.all(modules.map(write));
}

async function toCommonJs(text, path) {
  const { code } = await transform(text, {
    // By this ending, default imports mean what they do in Node.
    sourcefile: path.replace(/js$/, "mjs"),
    format: "cjs",
    platform: "node",
    // Jest has no import() unless Node is given a flag.
    supported: { "dynamic-import": false },
    banner: '"use strict";',
  });
  return code;
}
