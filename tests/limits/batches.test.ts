import { describe, expect, test } from "vitest";
import { openDatabase } from "../../src/core/store/open.js";
import { selectBatch } from "../../src/core/store/sql/batches.js";
import { currentDialect } from "../../src/core/store/sql/dialect.js";
import { sql } from "../../src/core/store/sql/sql.js";
import { connect } from "../../src/index.js";
import { cleanUp, databases } from "../support/index.js";

describe.each(databases)("$name", ({ create }) => {
  test("a batch ends with the row that spends its budget, and says whether it was cut", async () => {
    const url = await create();
    const beat = await connect({ database: url });
    cleanUp(() => beat.close());
    const inputs = [10, 1_000, 1_000, 5_000, 10].map((length) => ({ text: "é".repeat(length) }));
    await beat.enqueueMany(inputs.map((input) => ({ task: "t", input })));
    const database = await openDatabase(url, { timeout: 30_000 });
    cleanUp(() => database.close());
    const read = async (after, budget) => {
      const { rows, full } = await database.write(function* () {
        const { skipLocked } = yield* currentDialect();
        return yield* selectBatch(
          { id: "id", input: "json" },
          budget,
          (limit) => sql`FROM tidebeat_active_runs AS t WHERE t.id > ${after}
            ORDER BY t.id LIMIT ${limit} ${skipLocked}`,
        );
      });
      for (const row of rows) {
        expect(row).toEqual({ id: row.id, input: JSON.stringify(inputs[row.id - 1]) });
      }
      return [rows.map(({ id }) => id).join(), full];
    };
    expect(await read(0, { rows: 10 })).toEqual(["1,2,3,4,5", false]);
    expect(await read(0, { rows: 2 })).toEqual(["1,2", true]);
    expect(await read(0, { rows: 10, bytes: 3_000 })).toEqual(["1,2,3", true]);
    expect(await read(3, { rows: 10, bytes: 3_000 })).toEqual(["4", true]);
    expect(await read(4, { rows: 10, bytes: 1 })).toEqual(["5", false]);
    expect(await read(5, { rows: 10 })).toEqual(["", false]);
  });
});
