import { resolve } from "node:path";
import { invalid, quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { counted } from "../../../core/model/text.js";
import { kindOf, sqlitePathOf } from "../../../core/store/address.js";
import type { CopyProgress, CopyReport } from "../../../core/store/copy/copy.js";
import { type Config, checkConfig } from "../../app/config.js";
import { copyInstallation } from "../../app/migrations.js";
import { command } from "../command.js";
import { absentFile } from "../configuration.js";
import { textFlag } from "../flags/flag.js";
import { progressBar } from "../views/progress.js";
import { details, indent } from "../views/table.js";

export const copyCommand = command({
  usage: "copy",
  summary: "copy everything into an empty database, as when moving to PostgreSQL",
  flags: {
    to: textFlag("<url|file>", "the empty database: a postgres:// URL, or an SQLite file"),
    toSchema: textFlag("<name>", "the PostgreSQL schema for the copy's tables"),
  },
  examples: [
    "copy --db tidebeat.db --to postgres://localhost/app",
    "copy --db postgres://localhost/app --to tidebeat.db",
  ],
  async run(session, { to, toSchema }) {
    const { out } = session;
    if (session.globals.tenant !== undefined)
      throw invalid("tenant", "cannot go with copy, which takes every tenant; leave it out");
    const target = readTarget(to, toSchema, session.host.cwd());
    const config = await session.config();
    const absent = absentFile(config);
    if (absent)
      throw invalid("db", `there is no file ${absent}; name the database to copy with --db`);
    if (target.database === config.database && target.schema === config.schema)
      throw invalid("to", "is the database that is being copied; name that one with --db");
    const onProgress: CopyProgress = (progress) => {
      if (out.json) return;
      if (progress.done === 0) out.note(`Copying ${counted(progress.total, "row")}.`);
      out.status(progressBar(progress));
    };
    const report = await copyInstallation(config, target, onProgress).finally(() => out.status(""));
    out.show(report, () => reportLines(report));
  },
});

const FLAGS_BY_FIELD: Record<string, string> = { database: "to", schema: "toSchema" };

function readTarget(to: string | undefined, schema: string | undefined, cwd: string): Config {
  const mend = "give a postgres:// URL or a file's path";
  if (!to?.trim()) throw invalid("to", `is required; ${mend}`);
  try {
    checkConfig({ database: to, schema });
    if (kindOf(to) === "postgres") return { database: to, schema };
  } catch (error) {
    const flag = error instanceof TidebeatError && FLAGS_BY_FIELD[error.field ?? ""];
    throw flag ? invalid(flag, (error as Error).message.replace(/^\w+: /, "")) : error;
  }
  if (schema !== undefined) throw invalid("toSchema", "needs PostgreSQL; leave it out on SQLite");
  const path = sqlitePathOf(to, cwd);
  if (path === "" || path === ":memory:")
    throw invalid("to", `${quote(to)} would keep nothing; ${mend}`);
  return { database: resolve(cwd, path) };
}

function reportLines({ from, to, rows, leftOut }: CopyReport) {
  const filled = Object.entries(rows).filter(([, count]) => count > 0);
  return [
    `Copied ${from} to ${to}, and checked the counts:`,
    ...indent(
      details(Object.fromEntries(filled.map(([name, count]) => [name, counted(count, "row")]))),
    ),
    ...(leftOut.length > 0 ? [`Left out, as they are not Tidebeat's: ${leftOut.join(", ")}.`] : []),
    "The source is unchanged. Point every node and application at the copy before you start any:",
    "with nodes on both, each run would happen twice.",
  ];
}
