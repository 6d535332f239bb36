import { writeFile } from "node:fs/promises";
import { relative, resolve } from "node:path";
import { invalid, messageOf, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { kindOf } from "../../../core/store/address.js";
import { DEFAULT_DATABASE } from "../../app/config.js";
import { command } from "../command.js";
import { findConfigFile } from "../configuration.js";

const starter = (database: string) => `import { defineConfig, defineTask } from "tidebeat";

export const hello = defineTask("hello", {
  attempts: 3,
  timeout: "1m",
  async run({ name = "world" }: { name?: string }) {
    console.log(\`Hello, \${name}!\`);
    return { greeted: name };
  },
});

export default defineConfig({
  // An SQLite file, or a postgres:// URL. --db and TIDEBEAT_DB override it.
  database: ${database},
  defaults: { timezone: "UTC" },
  tasks: [hello],
  schedules: [{ name: "greeting", task: hello, input: { name: "world" }, every: "10s" }],
});
`;

export const init = command({
  usage: "init",
  summary: "write a starter tidebeat.config.ts",
  examples: ["init", "init --config jobs/tidebeat.config.ts --db jobs/tidebeat.db"],
  async run({ host, globals: { config, db = DEFAULT_DATABASE }, out }) {
    const cwd = host.cwd();
    const file = resolve(cwd, config ?? findConfigFile(cwd) ?? "tidebeat.config.ts");
    const shown = relative(cwd, file);
    if (config !== undefined && !/\.[mc]?ts$/.test(config)) {
      throw invalid("config", `the starter is TypeScript; end the name "${shown}" with .ts`);
    }
    // A URL may hold a password, which does not belong in a file that gets committed.
    const onPostgres = kindOf(db) === "postgres";
    const database = onPostgres ? "process.env.TIDEBEAT_DB" : JSON.stringify(db);
    await writeFile(file, starter(database), { flag: "wx" }).catch((error) => {
      throw error.code === "EEXIST"
        ? new TidebeatError("already_exists", `${shown} is there already, and was left as it is`)
        : new TidebeatError("unavailable", `cannot write ${shown}: ${messageOf(error)}`);
    });
    const start = `npx tidebeat start${config === undefined ? "" : ` --config ${shown}`}`;
    out.show({ file }, () => [
      `Wrote ${shown}. ${onPostgres ? "Set TIDEBEAT_DB to the URL, and run" : "Now run"}: ${start}`,
    ]);
  },
});
