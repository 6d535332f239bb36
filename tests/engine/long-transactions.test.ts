import pg from "pg";
import { expect, test } from "vitest";
import { inState, noop, open } from "../operations/runs/apps.js";
import { cleanUp, postgres, services, sql, until } from "../support/index.js";

test.skipIf(!services.postgres)(
  "an SQL edit that must wait for someone's transaction holds up no other schedule",
  async () => {
    const [database, errors] = [await postgres.create(), []];
    const logger = { debug() {}, info() {}, warn() {}, error: (fields) => errors.push(fields) };
    const beat = await open(database, { logger, databaseTimeout: "10m" });
    await beat.schedules.create({ name: "shared", task: "a", every: "1h", tenants: "all" });
    const client = new pg.Client(database);
    await client.connect();
    cleanUp(() => client.end());
    await client.query("BEGIN");
    await beat.within(client).tenants.upsert({ id: "acme" });
    await sql(database, "UPDATE tidebeat_schedules SET every = '2h' WHERE name = 'shared'");
    const insert =
      "INSERT INTO tidebeat_schedules (name, task, every) VALUES ('sql', 'a', '200ms')";
    await sql(database, insert);
    await beat.schedules.create({ name: "code", task: "a", every: "200ms" });

    await beat.start({ only: ["scheduler"] });
    for (const name of ["code", "sql"])
      await until(async () => (await beat.schedules.get(name)).runCount >= 2);
    await client.query("COMMIT");
    await until(async () => (await beat.tenant("acme").schedules.get("shared")).every === "2h");
    expect(errors).toEqual([]);
  },
);

test.skipIf(!services.postgres)(
  "an open edit of a watched schedule holds up the outcomes of no other run",
  async () => {
    const database = await postgres.create();
    const beat = await open(database, { tasks: [noop], databaseTimeout: "10m" });
    await beat.schedules.create({ name: "watched", task: noop, every: "1h", alertAfter: "2h" });
    const [watched, other] = [await beat.schedules.trigger("watched"), await beat.enqueue(noop)];
    const client = new pg.Client(database);
    await client.connect();
    cleanUp(() => client.end());
    await client.query("BEGIN");
    await beat.within(client).schedules.update("watched", { alertAfter: "3h" });

    await beat.start({ only: ["worker"] });
    await inState(beat, other, "succeeded");
    await inState(beat, await beat.enqueue(noop), "succeeded");
    expect(await beat.runs.get(watched.id)).toMatchObject({ state: "running" });
    await client.query("COMMIT");
    expect(await inState(beat, watched, "succeeded")).toMatchObject({ attempt: 1 });
  },
);
