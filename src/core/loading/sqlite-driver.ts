// better-sqlite3 is native code, which no bundle can hold, so it is looked for at run time. Its install
// is optional, and may have failed or been skipped.

// Not `{ createRequire }`: the banner that ES module bundles get for `pg` declares that name already.
import nodeModule from "node:module";
import { isAbsolute, join } from "node:path";
import type Sqlite from "better-sqlite3";
import { MissingPackageError } from "../errors/optional-package.js";
import { messageOf } from "../errors/tidebeat-error.js";
import { ownFile } from "./on-use.cjs";

interface SqliteDriver {
  Database: typeof Sqlite;
  /** By which a thread loads the same copy. Two copies would not see each other's locks. */
  path: string;
}

const NAME = "better-sqlite3";
const NODE = process.versions.node;
/** Version 13 needs Node 22. On Node 20 it crashes the process as it loads. */
const NEWEST = Number.parseInt(NODE, 10) < 22 ? 12 : 13;

let loaded: SqliteDriver | undefined;

export function loadSqlite(): SqliteDriver {
  loaded ??= load();
  return loaded;
}

function load(): SqliteDriver {
  const copies = installedCopies();
  const copy = copies.find(({ version }) => Number.parseInt(version, 10) <= NEWEST);
  if (!copy) {
    throw unusable(
      copies[0]
        ? `its version ${copies[0].version} does not run on Node ${NODE}`
        : "it is not installed, or its install failed",
    );
  }
  try {
    const Database: typeof Sqlite = copy.load(copy.path);
    // The native part is loaded by the first connection.
    new Database(":memory:").close();
    return { Database, path: copy.path };
  } catch (cause) {
    const why = /NODE_MODULE_VERSION|bindings file/.test(messageOf(cause))
      ? `it is not built for Node ${NODE}`
      : `it cannot be loaded (${messageOf(cause)})`;
    throw unusable(why, `npm rebuild ${NAME}`, cause);
  }
}

/** Our own copy and then the application's, which is all that a bundle can find. */
function installedCopies() {
  return [ownFile, process.argv[1], join(process.cwd(), "package.json")].flatMap((file) => {
    if (file === undefined || !isAbsolute(file)) return [];
    const load = nodeModule.createRequire(file);
    try {
      const version: string = load(`${NAME}/package.json`).version;
      return [{ load, path: load.resolve(NAME), version }];
    } catch {
      return [];
    }
  });
}

function unusable(why: string, npm = `npm install ${NAME}@${NEWEST}`, cause?: unknown) {
  return new MissingPackageError(
    "unavailable",
    `SQLite needs the package "${NAME}", and ${why}. Run: ${npm} ` +
      `(or: pnpm add ${NAME}@${NEWEST} --allow-build=${NAME}). PostgreSQL works without it`,
    { cause },
  );
}
