import { describe, expect, test } from "vitest";
import { REPEATED, raw, sql as statement } from "../../src/core/store/sql/sql.js";
import { query } from "../../src/core/store/sql/work.js";
import { App } from "../../src/interfaces/app/app.js";
import { cleanUp, missing, postgres, sql } from "../support/index.js";

describe.skipIf(missing("postgres"))("a repeated statement on a direct connection", () => {
  async function prepared() {
    const url = await postgres.create();
    await sql(url, "CREATE TABLE prices AS SELECT 7 AS cents");
    const app = await App.open({ database: url });
    cleanUp(() => app.close());
    const send = (text) => app.database.read(() => query(text));
    const readPrice = () => send(statement`${REPEATED}SELECT cents FROM prices`);
    expect(await readPrice()).toEqual([{ cents: 7 }]);
    return { url, send, readPrice };
  }

  test("is prepared, and any other is not", async () => {
    const { send } = await prepared();
    await send(raw("SELECT cents + 1 FROM prices"));
    const kept = raw("SELECT statement FROM pg_prepared_statements WHERE statement LIKE '%prices'");
    expect(await send(kept)).toEqual([{ statement: "SELECT cents FROM prices" }]);
  });

  test("still answers after the session has lost it", async () => {
    const { send, readPrice } = await prepared();
    await send(raw("DEALLOCATE ALL"));
    expect(await readPrice()).toEqual([{ cents: 7 }]);
  });

  test("still answers after a migration has changed a column's type", async () => {
    const { url, readPrice } = await prepared();
    await sql(url, "ALTER TABLE prices ALTER cents TYPE text");
    expect(await readPrice()).toEqual([{ cents: "7" }]);
  });
});
