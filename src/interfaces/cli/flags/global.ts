import { type FlagValues, textFlag, toggle } from "./flag.js";

/** These reach a command as they were typed, so each is text or a toggle. */
export const GLOBAL_FLAGS = {
  db: textFlag("<url|file>", "the database (default: TIDEBEAT_DB, the config's, ./tidebeat.db)"),
  schema: textFlag("<name>", "the PostgreSQL schema of Tidebeat's tables"),
  poolSize: textFlag("<n>", "the most connections to PostgreSQL (default: 20)"),
  config: textFlag("<file>", "the configuration (default: ./tidebeat.config.ts, if there is one)"),
  envFile: textFlag("<file>", "read environment variables from this file, such as .env"),
  tenant: textFlag("<id>", "see and change only this tenant"),
  json: toggle("print JSON"),
};

export type GlobalFlags = FlagValues<typeof GLOBAL_FLAGS>;
