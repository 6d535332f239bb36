import { didYouMean } from "../../../core/errors/suggest.js";
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { isRecord } from "../../../core/model/json-parts.js";
import { parseForeignAddress } from "../../foreign-db/foreign-address.js";

export interface FollowSettings {
  /** Django's database: a `postgres://` or `mysql://` URL, or an SQLite file. */
  database: string;
  /** Send nothing and write nothing back; report where beat and Tidebeat differ. */
  shadow?: boolean | undefined;
  /** Whether to send `celery.backend_cleanup` at 04:00 when nothing declares it. On by default. */
  backendCleanup?: boolean | undefined;
  /** The zone of times that are stored without one, as with `USE_TZ = False`. UTC by default. */
  storedTimezone?: string | undefined;
  /** How long beat must have been silent before a follower that saw it fire takes over. */
  holdFor?: string | undefined;
}

/** Keeps django-celery-beat's tables as the place where schedules are edited. */
export type FollowOptions = string | FollowSettings;

const TYPES = new Map([
  ["database", "string"],
  ["shadow", "boolean"],
  ["backendCleanup", "boolean"],
  ["storedTimezone", "string"],
  ["holdFor", "string"],
]);

/** Checks the `follow` key of a configuration, and gives it in its long form. */
export function checkFollowOptions(value: unknown): FollowSettings {
  const given = typeof value === "string" ? { database: value } : value;
  if (!isRecord(given)) {
    throw invalid("follow", `${quote(value)} is not a database URL, nor an object with "database"`);
  }
  for (const [key, setting] of Object.entries(given)) {
    const type = TYPES.get(key);
    if (!type) {
      throw invalid("follow", `${quote(key)} is not an option${didYouMean(key, TYPES.keys())}`);
    }
    if (setting !== undefined && typeof setting !== type) {
      const wanted = type === "string" ? "text" : "true or false";
      throw invalid(`follow.${key}`, `${quote(setting)} is not ${wanted}`);
    }
  }
  const settings = given as Partial<FollowSettings>;
  if (!settings.database?.trim()) {
    throw invalid("follow", "give the URL of Django's database, or the path of its SQLite file");
  }
  parseForeignAddress(settings.database, "follow");
  return { ...settings, database: settings.database };
}
