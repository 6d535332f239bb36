import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { applyMigrations, migrationSql } from "../../app/migrations.js";
import { command } from "../command.js";
import { absentFile } from "../configuration.js";
import { choice, toggle } from "../flags/flag.js";

const KINDS = ["postgres", "sqlite"] as const;

export const migrateCommand = command({
  usage: "migrate",
  summary: "create Tidebeat's tables, or bring them up to date",
  flags: {
    sql: toggle("print the SQL that the database lacks, and change nothing"),
    dialect: choice(KINDS, "with --sql: print it for an empty database, without connecting"),
  },
  examples: [
    "migrate --db postgres://localhost/app",
    "migrate --sql --db postgres://localhost/app > upgrade.sql",
    "migrate --sql --dialect postgres --schema jobs",
  ],
  async run(session, { sql, dialect }) {
    const { out } = session;
    if (dialect !== undefined && !KINDS.includes(dialect)) {
      throw invalid("dialect", `${quote(dialect)} is not one of ${KINDS.join(", ")}`);
    }
    if (dialect !== undefined && !sql) throw invalid("dialect", "goes with --sql; add that");
    const config = await session.config();
    if (sql) {
      const script = await migrationSql(
        config,
        dialect ?? (absentFile(config) ? "sqlite" : undefined),
      );
      if (out.json) out.show({ sql: script }, () => []);
      else if (script === "") out.note("The database is up to date.");
      else out.document(script);
      return;
    }
    const report = await applyMigrations(config);
    out.show(report, () => [
      ...report.applied.map(({ version, name }) => `Applied migration ${version}: ${name}`),
      `The database at ${report.database} is up to date, at format ${report.format}.`,
    ]);
  },
});
