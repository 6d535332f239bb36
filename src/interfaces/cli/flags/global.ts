import { type FlagValues, text, toggle } from "./flag.js";

export const GLOBAL_FLAGS = {
  db: text("<url|file>", "the database (default: TIDEBEAT_DB, the config's, ./tidebeat.db)"),
  schema: text("<name>", "the PostgreSQL schema of Tidebeat's tables"),
  config: text("<file>", "the configuration (default: ./tidebeat.config.ts, if there is one)"),
  tenant: text("<id>", "see and change only this tenant"),
  json: toggle("print JSON"),
};

export type GlobalFlags = FlagValues<typeof GLOBAL_FLAGS>;
