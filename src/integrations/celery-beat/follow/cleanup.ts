/** The entry that beat adds to its own schedule whenever it starts. */
import { isFollowed } from "../../../core/model/owner.js";
import { findScheduleFields } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import { type BeatEntry, crontabFields } from "../import/beat-entry.js";
import { readNotes } from "../import/memo.js";
import { type Translation, type TranslationContext, translate } from "../import/translate.js";
import type { Rows } from "./rows.js";

export const BACKEND_CLEANUP = "celery.backend_cleanup";

const ENTRY: BeatEntry = {
  name: BACKEND_CLEANUP,
  task: BACKEND_CLEANUP,
  timing: { kind: "crontab", fields: { ...crontabFields(() => null), minute: "0", hour: "4" } },
  expireSeconds: String(12 * 3600),
  enabled: true,
};

/** The cleanup entry to add, or none if a row or another schedule has its task already. */
export function* missingCleanup(rows: Rows, around: TranslationContext): Work<Translation[]> {
  const hasRow =
    rows.translations.some(({ entry }) => [entry.name, entry.task].includes(BACKEND_CLEANUP)) ||
    rows.refused.some(({ name }) => name === BACKEND_CLEANUP);
  if (hasRow) return [];
  const find = { task: BACKEND_CLEANUP, limit: 100 };
  const others = yield* findScheduleFields(find, ["managedBy", "status", "memo"]);
  const isDeclared = others.some(
    (one) => !isFollowed(one) && (one.status !== "retired" || readNotes(one).gone),
  );
  return isDeclared ? [] : [translate(ENTRY, { ...around, perTenant: undefined })];
}
