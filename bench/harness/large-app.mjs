// A week in the life of a large application, written with bulk SQL. A thousand schedules with
// different timings are made through the library, and the others are copies of their rows.
import { ZONES } from "./crons.mjs";

export const TENANTS = 1_000;
const MODELS = 1_000;
const WEEK = 7 * 86_400_000;

function model(n) {
  const timezone = ZONES[n % ZONES.length];
  const timings = [
    { every: `${n + 30}s` },
    { cron: `${n % 60} ${n % 24} * * *`, timezone },
    { cron: `${n % 60} */${(n % 7) + 1} * * 1-5`, timezone },
    { cron: `*/${(n % 29) + 1} * * * *`, timezone },
  ];
  const solar = { solar: "sunrise", latitude: n / 20, longitude: n / 10, timezone };
  const timing = n % 50 === 49 ? solar : timings[n % timings.length];
  return { name: `model-${n}`, task: "task-0", input: { account: n }, ...timing };
}

function wordsOf({ kind }) {
  const postgres = kind === "postgres";
  return {
    series: (from, to) =>
      postgres
        ? `generate_series(${from}::bigint, ${to}) AS s (n)`
        : `(WITH RECURSIVE c (n) AS (SELECT ${from} UNION ALL SELECT n + 1 FROM c WHERE n < ${to})
            SELECT n FROM c) AS s`,
    instant: (ms) =>
      postgres
        ? `to_timestamp((${ms}) / 1000.0)`
        : `strftime('%Y-%m-%dT%H:%M:%fZ', (${ms}) / 1000.0, 'unixepoch')`,
    json: (text) => (postgres ? `(${text})::json` : text),
    labels: (text) => (postgres ? `(${text})::jsonb` : text),
  };
}

/** Building the indexes afterwards is many times quicker than keeping them up. */
async function insertAll(place, table, columns, from) {
  const indexes = await place.query(
    place.kind === "postgres"
      ? `SELECT indexname AS name, indexdef AS sql FROM pg_indexes
         WHERE tablename = '${table}' AND indexdef NOT LIKE '%UNIQUE%'`
      : `SELECT name, sql FROM sqlite_schema
         WHERE type = 'index' AND tbl_name = '${table}' AND sql IS NOT NULL`,
  );
  for (const { name } of indexes) await place.query(`DROP INDEX ${name}`);
  await place.query(`INSERT INTO ${table} (${Object.keys(columns).join(", ")})
    SELECT ${Object.values(columns).join(", ")} FROM ${from}`);
  for (const { sql } of indexes) await place.query(sql);
}

// Names are in no relation to ids, so that neighbours in an index are far apart in the table.
const nameOf = (id) => `'report-' || ((${id}) * 48271 % 2147483647)`;
const tenantOf = (id) =>
  `CASE WHEN (${id}) % 10 < 3 THEN 'tenant-' || ((${id}) / 10 % ${TENANTS}) ELSE 'public' END`;
const taskOf = (id) => `'task-' || ((${id}) % 47)`;

async function fillSchedules(place, count) {
  const { series, labels } = wordsOf(place);
  const copied =
    "input every cron solar latitude longitude timezone timing policy frequent anchor_at";
  const status = `CASE WHEN n % 1009 = 0 THEN 'invalid' WHEN n % 19 = 0 THEN 'paused' ELSE 'active' END`;
  const columns = {
    ...{ id: "n", name: nameOf("n"), tenant: tenantOf("n"), task: taskOf("n"), status },
    ...Object.fromEntries(copied.split(" ").map((column) => [column, `m.${column}`])),
    enabled: "n % 19 <> 0",
    problem: "CASE WHEN n % 1009 = 0 THEN 'every: is not a duration' END",
    next_run_at: `CASE WHEN ${status} = 'active' THEN m.next_run_at END`,
    labels: labels(`'{"team":"team-' || (n % 13) || '"}'`),
    calendar: "CASE WHEN n % 5 = 0 THEN 'bank' WHEN n % 5 = 1 THEN 'tenant' END",
    // It tells the triggers that the row is planned already.
    revision: "1",
  };
  const from = `${series(MODELS + 1, count)} CROSS JOIN tidebeat_schedules AS m WHERE m.id = 1 + n % ${MODELS}`;
  await insertAll(place, "tidebeat_schedules", columns, from);
}

async function fillRuns(place, { schedules, runs }, now) {
  const { series, instant, json } = wordsOf(place);
  // One run in ten is of one busy schedule.
  const owner = `CASE WHEN n % 10 = 0 THEN ${MODELS + 4} ELSE ${MODELS + 1} + n * 7919 % ${schedules - MODELS} END`;
  const created = `${now - WEEK - 5_000} + n * ${WEEK} / ${runs}`;
  const shared = {
    ...{ id: "n", tenant: tenantOf("o"), task: taskOf("o"), priority: "0", args: json("'[]'") },
    queue: "CASE WHEN o % 47 = 1 THEN 'mail' WHEN o % 47 = 2 THEN 'billing' ELSE 'default' END",
    input: json(`'{"account":' || o || ',"format":"pdf","recipients":["finance","sales"]}'`),
  };
  const rows = (from, to) => `(SELECT n, ${owner} AS o FROM ${series(from, to)}) AS r`;
  await insertAll(
    place,
    "tidebeat_finished_runs",
    {
      ...{ ...shared, origin: "'schedule'", attempt: "1", schedule_id: "o", schedule: nameOf("o") },
      state:
        "CASE WHEN n % 53 = 0 THEN 'failed' WHEN n % 5003 = 0 THEN 'expired' ELSE 'succeeded' END",
      error: json(`CASE WHEN n % 53 = 0 THEN '{"name":"Error","message":"no answer"}' END`),
      ...{
        scheduled_for: instant(created),
        created_at: instant(created),
        due_at: instant(created),
      },
      started_at: instant(`${created} + n % 97`),
      finished_at: instant(`${created} + 100 + n * 31 % 2000`),
    },
    rows(1, runs),
  );
  const due = instant(`${now} + CASE WHEN n % 2 = 0 THEN -7200000 ELSE 86400000 END`);
  await insertAll(
    place,
    "tidebeat_active_runs",
    {
      ...{ ...shared, origin: "'enqueue'", scheduled_for: due, due_at: due },
      state: "CASE WHEN n % 2 = 0 THEN 'pending' ELSE 'scheduled' END",
      created_at: instant(now - 7_200_000),
    },
    rows(runs + 1, runs + Math.ceil(runs / 50)),
  );
  await place.query(`INSERT INTO tidebeat_incidents (subject, kind, tenant, schedule, message, opened_at)
    SELECT CAST(id AS text), 'failed', tenant, name, 'It failed', updated_at
    FROM tidebeat_schedules WHERE id % 53 = 0`);
}

/** The first unfinished run gets up to 100,000 parents, and the last finished one as many children. */
async function fillLinks(place, { runs }) {
  const count = Math.min(100_000, runs - 1);
  const insert = (columns) =>
    place.query(`INSERT INTO tidebeat_links (child_id, parent_id, run_id, outcome)
      SELECT ${columns} FROM tidebeat_finished_runs WHERE id <= ${count}`);
  await insert(`${runs + 1}, id, id, state`);
  await insert(`id, ${runs}, ${runs}, 'succeeded'`);
}

/** What the pages of tasks, calendars and copies list. */
async function fillControls(place, beat, { schedules }) {
  for (let n = 0; n < 47; n++) await beat.tasks.limit(`task-${n}`, { concurrency: 100 });
  if (place.kind === "postgres")
    await place.query(
      `SELECT setval(pg_get_serial_sequence('tidebeat_schedules', 'id'), ${schedules})`,
    );
  await beat.schedules.create({ name: "fan", task: "task-0", every: "1h", tenants: "all" });
}

/** Gives the busy schedule. A fiftieth as many runs again are unfinished, and half of those stale. */
export async function fillLargeApp(place, beat, size) {
  const tenants = Array.from({ length: TENANTS }, (_, n) => ({
    id: `tenant-${n}`,
    timezone: ZONES[n % ZONES.length],
  }));
  await beat.tenants.sync(tenants);
  await beat.calendars.create({ name: "bank", region: "US" });
  await beat.calendars.create({ name: "unused" });
  await beat.schedules.createMany(Array.from({ length: MODELS }, (_, n) => model(n)));
  if (place.kind === "postgres") await place.query("SET maintenance_work_mem = '1GB'");
  else place.handle.pragma("cache_size = -2000000");
  await fillSchedules(place, size.schedules);
  await fillRuns(place, size, Date.now());
  await fillLinks(place, size);
  await fillControls(place, beat, size);
  await place.settle();
  return (await beat.schedules.list({ ids: [String(MODELS + 4)] })).items[0];
}
