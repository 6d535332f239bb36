// The disk that a run takes: in the history, and on PostgreSQL in the write-ahead log.
import { readOptions } from "./harness/options.mjs";
import { withPlace } from "./harness/places.mjs";
import { table } from "./harness/report.mjs";
import * as tidebeat from "./systems/tidebeat.mjs";
import * as drain from "./works/drain.mjs";
import * as realistic from "./works/realistic.mjs";

const HISTORY = ["tidebeat_finished_runs", "tidebeat_attempts"];
const NAMES = { postgres: "Tidebeat, PostgreSQL", sqlite: "Tidebeat, SQLite" };

const number = async (place, text) => Number(Object.values((await place.query(text))[0])[0]);

function historyBytes(place) {
  const text =
    place.kind === "postgres"
      ? `SELECT ${HISTORY.map((name) => `pg_total_relation_size('${name}')`).join(" + ")}`
      : `SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name)
          WHERE tbl_name IN (${HISTORY.map((name) => `'${name}'`)})`;
  return number(place, text);
}

const logPosition = (place) =>
  place.kind === "postgres" ? number(place, "SELECT pg_current_wal_lsn() - '0/0'") : undefined;

const rows = [["bytes for each run", "history", "write-ahead log"]];
for (const kind of readOptions().kinds) {
  for (const [name, work] of Object.entries({ "no-op": drain, realistic })) {
    await withPlace(kind, async (place) => {
      await (await tidebeat.open(place)).close();
      const before = await logPosition(place);
      await work.measure(tidebeat, place, NAMES[kind]);
      const runs = await tidebeat.count(place, "tidebeat_finished_runs");
      const logged = before === undefined ? "" : ((await logPosition(place)) - before) / runs;
      rows.push([`${kind}, ${name}`, (await historyBytes(place)) / runs, logged]);
    });
  }
}
console.log(table(rows));
