/** Pure: what a pass has to tell the operator. */
import { isImported } from "../../../core/model/owner.js";
import { displayName, overridesOf } from "../../../core/model/schedule.js";
import type { Instant } from "../../../core/timing/instant.js";
import { isFromPython } from "../../celery/beat-names.js";
import type { RefusedEntry } from "../import/beat-entry.js";
import { readNotes } from "../import/memo.js";
import { beatHasFired, SURELY_SAVED_MS } from "../import/row-edits.js";
import { latestRunOf, type Translation } from "../import/translate.js";
import { BACKEND_CLEANUP } from "./cleanup.js";
import { differenceFromBeat, LATE_MS } from "./compare.js";
import { type Mirror, recordOf } from "./mirror.js";

export interface RowFinding {
  /** "difference" is something that beat did, or failed to do; the others are true of the row. */
  kind: "difference" | "refused" | "note";
  schedule: string;
  text: string;
}

export function compareWithBeat(rows: Translation[], mirror: Mirror, now: Instant) {
  const latest = latestRunOf(rows);
  // Beat saves one row at a time, so a reading with new runs or fresh saves may catch it halfway.
  const saving = rows.some(
    (row) =>
      beatHasFired(row, recordOf(mirror, row)) || Math.abs(now - (row.changedAt ?? 0)) < LATE_MS,
  );
  const saved = saving ? Math.min(latest, now - SURELY_SAVED_MS) : latest;
  // Beat saves its cleanup row as it starts, and only then fires what fell due while it was stopped.
  const startedAt = rows.find(({ entry }) => entry.name === BACKEND_CLEANUP)?.changedAt ?? 0;
  const savedUpTo = saved > startedAt + LATE_MS ? saved : 0;
  const differences: RowFinding[] = [];
  let beatRuns = 0;
  for (const row of rows) {
    const record = recordOf(mirror, row);
    if (!record || !row.entry.key) continue;
    beatRuns += Math.max(0, row.progress.runCount - record.runCount);
    const text = differenceFromBeat(row, record, savedUpTo);
    if (text) differences.push({ kind: "difference", schedule: row.entry.name, text });
  }
  return { differences, beatRuns };
}

/** Beat copies these into a row as they are declared. */
const COMPARED = ["task", "every", "cron", "args", "input"] as const;

export function notesOn(rows: Translation[], refused: RefusedEntry[], mirror: Mirror) {
  const findings = refused.map(
    ({ name, cause }): RowFinding => ({ kind: "refused", schedule: name, text: cause }),
  );
  const note = (schedule: string, text: string) => findings.push({ kind: "note", schedule, text });
  for (const row of rows) {
    const { entry, spec, differences } = row;
    for (const text of differences) note(entry.name, text);
    const record = recordOf(mirror, row);
    if (!record || !isFromPython(record) || readNotes(record).rewrite) continue;
    if (COMPARED.some((key) => record[key] !== spec[key])) {
      note(entry.name, "The row differs from the Python app's declaration, which goes first.");
    }
  }
  for (const record of mirror.byKey.values()) {
    if (isImported(record) && record.status !== "retired") {
      note(record.name, "It was imported, and fires although Django has no such row.");
    }
  }
  for (const copy of mirror.sharing) {
    if (!overridesOf(copy).includes("enabled")) continue;
    note(
      displayName(copy),
      "It is paused in one tenant, which its row cannot say: beat would fire it.",
    );
  }
  return findings;
}
