// Looks for drivers that bring their own copy of SQLite: see one-copy.ts. Which files they open
// cannot be seen, so what is found is only a reason to warn.
import { readFileSync } from "node:fs";
import Module from "node:module";

const PACKAGES = ["libsql", "@libsql/client", "@prisma/adapter-libsql", "sqlite3"];

export function findOtherDrivers(): string[] {
  const listed = dependencies();
  return [...new Set([...loadedDrivers(), ...PACKAGES.filter((name) => name in listed)])];
}

function* loadedDrivers(): Generator<string> {
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] };
  if (moduleLoadList.includes("NativeModule sqlite")) yield "node:sqlite";
  const { _cache: loaded = {} } = Module as { _cache?: object };
  const addons = Object.keys(loaded).filter((path) => path.endsWith(".node"));
  const count = (pattern: RegExp) => addons.filter((path) => pattern.test(path)).length;
  if (count(/[\\/]@libsql[\\/]/) > 0) yield "libsql";
  if (count(/node_sqlite3\.node$/) > 0) yield "sqlite3";
  if (count(/[\\/]better-sqlite3[\\/]/) > 1) yield "another better-sqlite3";
}

/** The command is a process of its own, so it goes by the project in the working folder. */
function dependencies(): object {
  try {
    return Object(JSON.parse(readFileSync("package.json", "utf8")).dependencies);
  } catch {
    return {};
  }
}
