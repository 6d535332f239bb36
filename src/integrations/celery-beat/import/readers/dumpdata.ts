/** The output of Django's `manage.py dumpdata`, for django-celery-beat or djcelery. */
import { invalid } from "../../../../core/errors/tidebeat-error.js";
import type { ForeignRow } from "../../../foreign-db/foreign-database.js";
import type { BeatSource } from "../beat-entry.js";
import { type Document, isDocument, written } from "../exact-json.js";
import { BEAT_TIMING_KINDS, readLayout, TABLE_LAYOUTS } from "./table-layouts.js";

export function isDumpdata(record: unknown): record is { model: string; fields: Document } {
  return isDocument(record) && typeof record.model === "string" && isDocument(record.fields);
}

/** A dump of a whole project is mostly other apps' records. */
export function isBeatRecord(record: unknown): record is { model: string; fields: Document } {
  return isDumpdata(record) && /^(django_celery_beat|djcelery)\./i.test(record.model);
}

export function readDumpdata(records: unknown[]): BeatSource {
  const tables = new Map<string, ForeignRow[]>();
  for (const record of records) {
    if (!isBeatRecord(record)) continue;
    const table = record.model.toLowerCase().replace(".", "_");
    if (!tables.has(table)) tables.set(table, []);
    tables.get(table)?.push(asRow(record));
  }
  const [layout, ...others] = TABLE_LAYOUTS.filter(({ tasks }) => tables.has(tasks));
  if (!layout) {
    throw invalid(
      "source",
      "the dump has no periodic tasks; make it with: manage.py dumpdata django_celery_beat",
    );
  }
  const source = readLayout(layout, tables);
  for (const { name } of others) {
    source.warnings.push(`The dump also has rows of ${name}, which were not read.`);
  }
  return source;
}

/** A dump names a foreign key after its field, where a table adds `_id`. */
function asRow({ pk, fields }: { pk?: unknown; fields: Document }): ForeignRow {
  // Django gives a field that a fixture leaves out its default.
  const row: ForeignRow = { enabled: "true", id: written(pk) ?? null };
  for (const [field, value] of Object.entries(fields)) {
    const isLink = BEAT_TIMING_KINDS.some((kind) => kind === field);
    row[isLink ? `${field}_id` : field] = written(value) ?? null;
  }
  return row;
}
