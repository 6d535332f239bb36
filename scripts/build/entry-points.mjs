import { readFileSync } from "node:fs";
import { join } from "node:path";
import { project, writeIfChanged } from "./files.mjs";

/** What users import, and its module in src/. The build writes package.json's exports from this. */
export const ENTRY_POINTS = {
  tidebeat: "index",
  "tidebeat/testing": "interfaces/testing/index",
  "tidebeat/adapters": "interfaces/adapters/index",
};

function conditionsFor(module) {
  const esm = { types: `./dist/${module}.d.ts`, default: `./dist/${module}.js` };
  return {
    require: {
      types: `./dist/cjs/${module}.d.ts`,
      // Bundlers, and a Node that can require an ES module, get the same copy as `import` does.
      module: esm.default,
      "module-sync": esm.default,
      default: `./dist/cjs/${module}.js`,
    },
    default: esm,
  };
}

export function writeExports() {
  const file = join(project, "package.json");
  const text = readFileSync(file, "utf8");
  const manifest = JSON.parse(text);
  const exports = {};
  // TypeScript's `module: "commonjs"` does not read `exports` before version 6.
  const olderTypes = {};
  for (const [name, module] of Object.entries(ENTRY_POINTS)) {
    const path = name.replace("tidebeat", ".");
    exports[path] = conditionsFor(module);
    if (path !== ".") olderTypes[path.slice(2)] = [exports[path].require.types];
  }
  for (const path of ["./schedules.schema.json", "./package.json"]) exports[path] = path;
  const wanted = { ...manifest, exports, typesVersions: { "*": olderTypes } };
  if (JSON.stringify(wanted) === JSON.stringify(manifest)) return;
  writeIfChanged(file, `${JSON.stringify(wanted, null, 2)}\n`);
}
