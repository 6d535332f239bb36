import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { invalid, messageOf, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { kindOf, sqlitePathOf } from "../../core/store/address.js";
import { type Config, DEFAULT_DATABASE } from "../app/config.js";
import { framesOf } from "./failure.js";
import { readNumber } from "./flags/flag.js";
import type { GlobalFlags } from "./flags/global.js";
import type { Host } from "./host.js";

const EXTENSIONS = ["ts", "mts", "cts", "js", "mjs", "cjs"];

export function findConfigFile(folder: string): string | undefined {
  return EXTENSIONS.map((ending) => join(folder, `tidebeat.config.${ending}`)).find(existsSync);
}

/** A flag overrides the environment, which overrides the file. */
export async function readConfiguration(host: Host, flags: GlobalFlags): Promise<Config> {
  const named = flags.config ?? host.env.TIDEBEAT_CONFIG;
  const file = named === undefined ? findConfigFile(host.cwd()) : mustFind(host.cwd(), named);
  const config = { ...(file === undefined ? {} : await loadConfigFile(file)) };
  const database = flags.db ?? host.env.TIDEBEAT_DB;
  if (database?.trim() === "") {
    const [field, mend] = flags.db === undefined ? ["TIDEBEAT_DB", "unset it"] : ["db", "drop it"];
    throw invalid(field, `is empty; give a postgres:// URL or a file's path, or ${mend}`);
  }
  if (database !== undefined) config.database = database;
  if (!("database" in config)) config.database = DEFAULT_DATABASE;
  const hint = config.database === undefined && unreadEnvHint(host, flags);
  if (hint) throw invalid("database", `is undefined, as from an unset variable. ${hint}`);
  if (flags.schema !== undefined) config.schema = flags.schema;
  if (flags.poolSize !== undefined) config.poolSize = readNumber(flags.poolSize, "poolSize");
  const path = sqlitePath(config, host.cwd());
  return path === undefined ? config : { ...config, database: resolve(host.cwd(), path) };
}

/** Frameworks read `.env` by themselves, so people expect the command to. */
export function unreadEnvHint(host: Host, flags: GlobalFlags): string | undefined {
  if (flags.envFile !== undefined || !existsSync(join(host.cwd(), ".env"))) return undefined;
  return "The .env file here was not read; add --env-file .env if it names the database.";
}

/** The SQLite file that opening the database would create. */
export function absentFile(config: Config): string | undefined {
  const path = sqlitePath(config);
  return path === undefined || existsSync(path) ? undefined : path;
}

function sqlitePath({ database }: Config, cwd?: string): string | undefined {
  if (typeof database !== "string" || kindOf(database) !== "sqlite") return undefined;
  const path = sqlitePathOf(database, cwd);
  return path === "" || path === ":memory:" ? undefined : path;
}

function mustFind(cwd: string, named: string): string {
  const path = resolve(cwd, named);
  const found = named === "" ? undefined : statSync(path, { throwIfNoEntry: false });
  const file = found?.isDirectory() ? findConfigFile(path) : found && path;
  if (file) return file;
  throw invalid("config", `there is no configuration at ${quote(named)}; tidebeat init writes one`);
}

async function loadConfigFile(file: string): Promise<Config> {
  const jiti = await loaderFor(file);
  const exports = Object(await attributed(file, () => jiti.import(file)));
  const loaded = "default" in exports ? exports.default : commonJsExports(exports);
  if (typeof loaded === "object" && loaded !== null && !Array.isArray(loaded)) return loaded;
  const mend = "end it with: export default defineConfig({ … })";
  throw invalid("config", `${file} has no configuration as its default export; ${mend}`);
}

async function loaderFor(file: string) {
  const [{ createJiti }, library] = await Promise.all([import("jiti"), import("../../index.js")]);
  const modules = join(dirname(file), "node_modules");
  const options = {
    // The file imports this copy of Tidebeat, so `instanceof` works and it need not be installed.
    virtualModules: { tidebeat: library },
    // jiti's fallback is the shared temporary folder, where others could plant code.
    fsCache: existsSync(modules) && join(modules, ".cache/jiti"),
  };
  try {
    return createJiti(file, { ...options, tsconfigPaths: true });
  } catch {
    // A tsconfig.json often extends a package that a production install leaves out.
    return createJiti(file, options);
  }
}

/** A file that exports nothing looks like CommonJS, and must not pass for an empty configuration. */
function commonJsExports(exports: object): object | undefined {
  const isModule = "__esModule" in exports || Symbol.toStringTag in exports;
  return isModule || Object.keys(exports).length === 0 ? undefined : exports;
}

/** Says in any error that it came from the file, and from which line of the user's code. */
async function attributed<T>(file: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const frames = framesOf(cause);
    const frame = frames.find((at) => at.includes(dirname(file)) && !at.includes("node_modules"));
    const problem = messageOf(cause)
      .replace(/\nRequire stack:.*/s, "")
      .replace(/\s*\n\s*/g, " ");
    const message = `cannot load ${file}: ${problem}${frame ? `\n${frame}` : ""}`;
    throw new TidebeatError("invalid", message, { field: "config", cause });
  }
}
