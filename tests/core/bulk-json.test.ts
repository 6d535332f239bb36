import { describe, expect, test } from "vitest";
import { bulk } from "../../src/core/store/sql/columns.js";
import { currentDialect } from "../../src/core/store/sql/dialect.js";
import { sql } from "../../src/core/store/sql/sql.js";
import { query } from "../../src/core/store/sql/work.js";
import { App } from "../../src/interfaces/app/app.js";
import { cleanUp, databases, missing, postgres } from "../support/index.js";

async function sentAndRead(database, texts) {
  const app = await App.open({ database });
  cleanUp(() => app.close());
  const read = await app.database.read(function* () {
    const records = texts.map((text, place) => ({ place, text }));
    const rows = bulk(yield* currentDialect(), { place: "integer", text: "json" }, records);
    return yield* query(sql`SELECT CAST(${rows.column("text")} AS text) AS text
      FROM ${rows.table} ORDER BY ${rows.column("place")}`);
  });
  return read.map(({ text }) => text);
}

describe.each(databases)("JSON that is sent in bulk to $name", ({ create }) => {
  test.each([0, 20_000])("arrives as written, beside a text of %i characters", async (length) => {
    const awkward = ['{"a": "\\" \\\\ \\u001e, é"}', "null", '""', " [1.0,\n2] ", '"NULL"'];
    const texts = [null, ...awkward, JSON.stringify("x".repeat(length)), null];
    expect(await sentAndRead(await create(), texts)).toEqual(texts);
  });
});

test.skipIf(missing("postgres")).each(["", "1\x1e2"])(
  "PostgreSQL refuses %j in bulk, and does not take it for a null or for two values",
  async (text) => {
    await expect(sentAndRead(await postgres.create(), ["0", text])).rejects.toThrow(/json/);
  },
);
