/** Django's rows as schedules. Most are as they were at the last reading, and are not read again. */
import { type BeatEntry, type BeatSource, crontabFields } from "../import/beat-entry.js";
import {
  type Translation,
  type TranslationContext,
  translate,
  translateAll,
} from "../import/translate.js";

export const BACKEND_CLEANUP = "celery.backend_cleanup";

/** What beat adds to its own schedule whenever it starts. */
const CLEANUP_ENTRY: BeatEntry = {
  name: BACKEND_CLEANUP,
  task: BACKEND_CLEANUP,
  timing: { kind: "crontab", fields: { ...crontabFields(() => null), minute: "0", hour: "4" } },
  expireSeconds: String(12 * 3600),
  enabled: true,
};

export class RowReader {
  #known = new Map<string, Translation>();

  read(source: BeatSource, around: TranslationContext, addCleanup: boolean) {
    const isCleanup = ({ name, task }: { name: string; task?: unknown }) =>
      name === BACKEND_CLEANUP || task === BACKEND_CLEANUP;
    const hasCleanup = source.entries.some(isCleanup) || source.refused.some(isCleanup);
    const entries = addCleanup && !hasCleanup ? [...source.entries, CLEANUP_ENTRY] : source.entries;
    const [previous, known] = [this.#known, new Map<string, Translation>()];
    this.#known = known;
    return translateAll({ entries, refused: source.refused }, around, (entry) => {
      const text = JSON.stringify([entry, around.timezone]);
      const translation = previous.get(text) ?? translate(entry, around);
      known.set(text, translation);
      return translation;
    });
  }
}
