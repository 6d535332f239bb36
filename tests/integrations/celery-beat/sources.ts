// Small sources, written as each scheduler writes them.
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { readSource } from "../../../src/integrations/celery-beat/import/read-source.js";
import { translateAll } from "../../../src/integrations/celery-beat/import/translate.js";
import { tempFolder } from "../../support/index.js";

export const NOW = Date.parse("2025-06-11T10:20:30Z");
export const surroundings = { now: NOW, timezone: "UTC", storedTimezone: "UTC" };

export const fileOf = (content: string | Uint8Array) =>
  join(tempFolder({ "source.json": content }), "source.json");

export function sqliteOf(script: string) {
  const path = join(tempFolder(), "source.sqlite3");
  new Sqlite(path).exec(script).close();
  return path;
}

/** A `dumpdata` of these tasks. Each gives its `interval`, `crontab`, `solar` or `clocked` in place. */
export function dumpOf(tasks) {
  const records = [];
  const add = (model, fields) =>
    records.push({ model: `django_celery_beat.${model}`, pk: records.length + 1, fields });
  for (const task of tasks) {
    const fields = { task: "shop.sync", date_changed: "2025-06-11T10:00:00Z", ...task };
    for (const kind of ["interval", "crontab", "solar", "clocked"]) {
      if (typeof task[kind] === "object") fields[kind] = add(`${kind}schedule`, task[kind]);
    }
    add("periodictask", fields);
  }
  return JSON.stringify(records, null, 2);
}

/** Each entry of a source by name, as a schedule's fields with its progress and next three runs. */
export function describeSource(source, around = {}) {
  const { translations, refused } = translateAll(source, { ...surroundings, ...around });
  const schedules = translations.map(({ spec, rule, progress, differences }) => {
    const timing = rule.from(progress.anchorAt);
    const next = [];
    for (let at = timing.nextAfter(progress.planFrom); at !== null && next.length < 3; ) {
      next.push(new Date(at).toISOString());
      at = timing.nextAfter(at);
    }
    return [spec.name, { ...spec, ...progress, next, differences }];
  });
  return {
    layout: source.layout,
    warnings: source.warnings,
    schedules: Object.fromEntries(schedules),
    refused: Object.fromEntries(refused.map(({ name, cause }) => [name, cause])),
  };
}

export async function read(address: string, around = {}) {
  for await (const page of readSource(address)) return describeSource(page, around);
}
