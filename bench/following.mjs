// What following Django costs while nothing changes: 1,000 tenants with 10 rows each.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { connect } from "tidebeat";
import { monotonic, timed, until } from "./harness/clock.mjs";
import { withPlace } from "./harness/places.mjs";
import { figure } from "./harness/report.mjs";

const { values } = parseArgs({
  options: {
    tenants: { type: "string", default: "1000" },
    // Over a minute, after which a follower looks for the tables again.
    seconds: { type: "string", default: "65" },
    only: { type: "string" },
  },
});
const TENANTS = Number(values.tenants);
const ROWS_EACH = 10;
const TASKS = "django_celery_beat_periodictask";
// Half a year away, so that nothing fires meanwhile.
const MONTH = ((new Date().getUTCMonth() + 6) % 12) + 1;

const beatTables = (schema) => `
  CREATE TABLE ${schema}.django_celery_beat_intervalschedule (id serial PRIMARY KEY, every int, period text);
  CREATE TABLE ${schema}.django_celery_beat_crontabschedule AS SELECT 1 AS id, '0' AS minute, '9' AS hour,
    '1' AS day_of_month, '${MONTH}' AS month_of_year, '*' AS day_of_week, 'UTC' AS timezone;
  CREATE TABLE ${schema}.${TASKS}s (ident int PRIMARY KEY, last_update timestamptz);
  CREATE TABLE ${schema}.${TASKS} (id serial PRIMARY KEY, name text UNIQUE, task text DEFAULT 'shop.report',
    args text DEFAULT '[]', kwargs text DEFAULT '{"format": "pdf"}', headers text DEFAULT '{}',
    enabled boolean DEFAULT true, one_off boolean DEFAULT false, crontab_id int DEFAULT 1, interval_id int,
    last_run_at timestamptz, total_run_count int DEFAULT 0, date_changed timestamptz DEFAULT now());`;

const LAYOUTS = {
  /** django-tenants-celery-beat: shared tables, and a link from each row to its tenant. */
  shared: (schema, id) => `
    WITH made AS (
      INSERT INTO ${TASKS} (name, headers)
      SELECT '${schema}: report-' || n, '{"_schema_name": "${schema}"}' FROM generate_series(1, ${ROWS_EACH}) n
      RETURNING id)
    INSERT INTO link SELECT id, ${id}, true FROM made`,
  /** tenant-schemas-celery: beat's tables in each tenant's schema. */
  "per-schema": (schema) => `${beatTables(schema)}
    INSERT INTO ${schema}.${TASKS} (name) SELECT 'report-' || n FROM generate_series(1, ${ROWS_EACH}) n`,
};

async function makeSite(django, rowsOf) {
  await django.query(`SET synchronous_commit = off; ${beatTables("public")}
    CREATE TABLE tenant (id int PRIMARY KEY, schema_name text UNIQUE, timezone text);
    CREATE TABLE domain (domain text, is_primary boolean, tenant_id int REFERENCES tenant);
    CREATE TABLE link (periodic_task_id int UNIQUE, tenant_id int REFERENCES tenant, use_tenant_timezone boolean)`);
  const signUp = (id) =>
    django.query(`CREATE SCHEMA t${id}; INSERT INTO tenant VALUES (${id}, 't${id}', 'Europe/Berlin');
      INSERT INTO domain VALUES ('t${id}.example', true, ${id}); ${rowsOf(`t${id}`, id)}`);
  for (let id = 0; id < TENANTS; id++) await signUp(id);
  await django.settle();
  return signUp;
}

/** Milliseconds of CPU in this process, and in the server's processes for these databases. */
async function cpuTimes(django, ours) {
  const { user, system } = process.cpuUsage();
  const backends = await django.query(
    "SELECT pid FROM pg_stat_activity WHERE datname = ANY ($1) AND backend_type = 'client backend'",
    [[django, ours].map(({ address }) => address.split("/").at(-1))],
  );
  const nanosOf = (pid) => Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8"), 10);
  const server = new Map(backends.map(({ pid }) => [pid, nanosOf(pid) / 1e6]));
  return { at: monotonic(), node: (user + system) / 1000, server };
}

async function measure(django, ours, rowsOf) {
  const signUp = await makeSite(django, rowsOf);
  const follow = { database: django.address, backendCleanup: false };
  const beat = await connect({ database: ours.address, follow, logLevel: "error" });
  const active = async () => {
    const [{ count }] = await ours.query(
      "SELECT count(*) AS count FROM tidebeat_schedules WHERE status = 'active' AND task = 'shop.report'",
    );
    return Number(count);
  };
  try {
    console.log(`  the first reading: ${figure(await timed(() => beat.start()))} ms`);
    assert.equal(await active(), TENANTS * ROWS_EACH);
    await ours.settle();
    await sleep(6_000);
    const before = await cpuTimes(django, ours);
    await sleep(Number(values.seconds) * 1000);
    const after = await cpuTimes(django, ours);
    const share = (ms) => (100 * ms) / (after.at - before.at);
    const node = share(after.node - before.node);
    let server = 0;
    for (const [pid, ms] of after.server) server += share(ms - (before.server.get(pid) ?? 0));
    console.log(
      `  with no change: the node ${figure(node)}% of a core; target under 5%, ${node < 5 ? "met" : "MISSED"}`,
    );
    console.log(`  and PostgreSQL, for it: ${figure(server)}%`);
    await signUp(TENANTS);
    const hasRows = async () => (await active()) === (TENANTS + 1) * ROWS_EACH;
    const wait = await timed(() => until(hasRows, "the new tenant", { every: 100 }));
    console.log(`  a new tenant's rows are followed after ${figure(wait)} ms`);
  } finally {
    await beat.close();
  }
}

for (const layout of values.only ? [values.only] : Object.keys(LAYOUTS)) {
  console.log(`${layout} tables: ${figure(TENANTS)} tenants × ${ROWS_EACH} rows`);
  await withPlace("postgres", (django) =>
    withPlace("postgres", (ours) => measure(django, ours, LAYOUTS[layout])),
  );
}
