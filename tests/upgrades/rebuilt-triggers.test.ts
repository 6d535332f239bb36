import { expect, test } from "vitest";
import { fieldOf, SPEC_FIELDS } from "../../src/core/model/schedule-fields.js";
import { snakeCase } from "../../src/core/model/text.js";
import { plainSql } from "../../src/core/store/migrations/002-plain-sql.js";
import { FORMAT, migrationScript } from "../../src/core/store/migrations/migrate.js";
import { createTriggers, dropTriggers } from "../../src/core/store/migrations/triggers.js";
import { openDatabase } from "../../src/core/store/open.js";
import { connect } from "../../src/index.js";
import { databases, sql } from "../support/index.js";

const VALUES = {
  text: "'other'",
  integer: "7",
  number: "1.5",
  iso: "'2030-01-01T00:00:00.000Z'",
  json: `'{"n": 1.0}'`,
  labels: `'{"a": "b"}'`,
};
const RELEASED = SPEC_FIELDS.filter((key) => fieldOf(key).addedIn === undefined);
const COLUMNS = RELEASED.map(snakeCase);

/** What these triggers make of an insert, a change of each released column, and a delete. */
async function effectsOf(database, triggers) {
  await (await connect({ database })).close();
  const opened = await openDatabase(database, { timeout: 30_000 });
  // A schedule of our own making for each column, which no trigger has marked.
  const rows = COLUMNS.map((column) => `('${column}', 'work', 'planned', 1)`);
  await opened.migrate(
    () => `${dropTriggers(opened.kind)} ${triggers(opened.kind)}
      INSERT INTO tidebeat_schedules (name, task, policy, revision) VALUES ${rows};
      ${RELEASED.map((key, at) => {
        const value = VALUES[fieldOf(key).column] ?? `NOT "${COLUMNS[at]}"`;
        return `UPDATE tidebeat_schedules SET "${COLUMNS[at]}" = ${value} WHERE name = '${COLUMNS[at]}';`;
      }).join("\n")}
      INSERT INTO tidebeat_schedules (name, task) VALUES ('new', 'work'), ('gone', 'work');
      DELETE FROM tidebeat_schedules WHERE name = 'gone';`,
  );
  await opened.close();
  const changes = await sql(
    database,
    `SELECT name, version, action, door, "before", "after" FROM tidebeat_changes ORDER BY id`,
  );
  return {
    // The released triggers also stored the columns that had not changed.
    changes: changes.map(({ before, after, ...row }) => {
      const [from, to] = [JSON.parse(before) ?? {}, JSON.parse(after) ?? {}];
      const changed = COLUMNS.filter((column) => from[column] !== to[column]);
      return { ...row, fields: changed.map((column) => [column, from[column], to[column]]) };
    }),
    rows: await sql(
      database,
      "SELECT name, version, revision, policy, review_at, plan_from IS NULL AS kept FROM tidebeat_schedules ORDER BY id",
    ),
  };
}

test.for(databases)(
  "triggers built from the field list act as the released ones do, on $name",
  async ({ create }) => {
    const released = await effectsOf(await create(), (kind) =>
      plainSql.script(kind).replaceAll("CREATE FUNCTION", "CREATE OR REPLACE FUNCTION"),
    );
    expect(released.changes).toHaveLength(COLUMNS.length + 3);
    expect(await effectsOf(await create(), createTriggers)).toEqual(released);
  },
);

test.each(databases)("a migration of one line takes effect on $name", async ({ create }) => {
  const database = await create();
  await (await connect({ database })).close();
  const script = () => "ALTER TABLE tidebeat_schedules ADD COLUMN team text;";
  const pending = [{ version: FORMAT + 1, name: "team", oldestFormat: 1, script }];
  const opened = await openDatabase(database, { timeout: 30_000 });
  await opened.migrate((applied) => migrationScript(opened.kind, undefined, applied, pending));
  await opened.close();
  expect(await sql(database, "SELECT team FROM tidebeat_schedules WHERE name = 'x'")).toEqual([]);
});
