// Checks the shape of src/: imports point down the list of layers, no files or folders import each
// other in a circle, and no name is exported from two files. It prints each fault, and fails on any.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** From the top down. A folder imports only from lines below its own. */
const LAYERS = [
  ["cli"],
  ["interfaces/cli", "interfaces/testing", "interfaces/adapters"],
  ["index"],
  ["connect"],
  ["interfaces/site"],
  ["interfaces/admin"],
  ["interfaces/api"],
  ["interfaces/http"],
  ["interfaces/app"],
  ["integrations/celery-beat"],
  ["integrations/celery", "integrations/bullmq"],
  ["integrations/foreign-db"],
  ["engine/dispatch", "engine/scheduler", "engine/worker"],
  ["engine/claiming"],
  ["engine/node"],
  ["operations/diagnosis"],
  ["operations/tenants", "operations/files"],
  ["operations/calendars"],
  ["operations/runs"],
  ["operations/statistics"],
  ["operations/schedules"],
  ["operations/alerts", "operations/access"],
  ["operations/scope"],
  ["core/store"],
  ["core/model"],
  ["core/timing"],
  ["core/loading"],
  ["core/errors"],
];

const IMPORT = /(?:\bfrom |\bimport\(|^import )"(\.\.?\/[^"]+)\.js"/gm;
const EXPORT =
  /^export (?:async |abstract )?(?:function\*?|const|let|class|interface|type|enum) (\w+)/gm;

/** Each module's text, by its path below `root` without the extension. */
function readModules(root) {
  const files = readdirSync(root, { recursive: true }).filter((file) => /\.(tsx?|js)$/.test(file));
  return new Map(
    files.map((file) => [
      file.replaceAll(sep, "/").replace(/\.\w+$/, ""),
      readFileSync(join(root, file), "utf8"),
    ]),
  );
}

function importsOf(modules) {
  return [...modules].flatMap(([from, text]) =>
    [...text.matchAll(IMPORT)]
      .map(([, path]) => ({ from, to: posix.join(posix.dirname(from), path) }))
      .filter(({ to }) => modules.has(to)),
  );
}

const folderOf = (module) =>
  LAYERS.flat().find((folder) => module === folder || module.startsWith(`${folder}/`));
const lineOf = (folder) => LAYERS.findIndex((line) => line.includes(folder));

function* layerFaults(modules, imports) {
  for (const module of modules.keys()) {
    if (!folderOf(module)) yield `${module} is in no layer: add its folder to LAYERS`;
  }
  for (const { from, to } of imports) {
    const [own, other] = [folderOf(from), folderOf(to)];
    if (own && other && own !== other && lineOf(other) <= lineOf(own)) {
      yield `${from} imports ${to}, but ${other} is not below ${own}`;
    }
  }
}

/** The two entries of one folder that an import joins: `a/b/x` to `a/c` gives `a/b/` and `a/c`. */
function siblingsOf({ from, to }) {
  const paths = [from.split("/"), to.split("/")];
  const entry = (path, depth) => path.slice(0, depth).join("/") + (path.length > depth ? "/" : "");
  let depth = 1;
  while (entry(paths[0], depth) === entry(paths[1], depth)) depth += 1;
  return paths.map((path) => entry(path, depth));
}

function* circles(imports) {
  const graph = new Map();
  // The layers already order all that lies in different ones.
  for (const link of imports.filter(
    ({ from, to }) => from !== to && folderOf(from) === folderOf(to),
  )) {
    const [from, to] = siblingsOf(link);
    graph.set(from, (graph.get(from) ?? new Map()).set(to, link));
  }
  const finished = new Set();
  function* visit(entry, path, links) {
    if (path.includes(entry)) {
      const steps = links.slice(path.indexOf(entry)).map(({ from, to }) => `${from} imports ${to}`);
      yield `a circle of imports: ${steps.join("; ")}`;
    } else if (!finished.has(entry)) {
      for (const [next, link] of graph.get(entry) ?? []) {
        yield* visit(next, [...path, entry], [...links, link]);
      }
      finished.add(entry);
    }
  }
  for (const entry of graph.keys()) yield* visit(entry, [], []);
}

function* namesExportedTwice(modules) {
  const homes = new Map();
  for (const [module, text] of modules) {
    for (const [, name] of text.matchAll(EXPORT)) {
      const home = homes.get(name) ?? module;
      homes.set(name, home);
      if (home !== module) yield `${name} is exported from both ${home} and ${module}: rename one`;
    }
  }
}

const modules = readModules(process.argv[2] ?? fileURLToPath(new URL("../src", import.meta.url)));
const imports = importsOf(modules);
const faults = [
  ...layerFaults(modules, imports),
  ...circles(imports),
  ...namesExportedTwice(modules),
];
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
