// The least SQL that fires, claims and finishes on Tidebeat's tables, with their indexes and the
// same durability. It works out no timing, calls no handler and checks nothing.
import pg from "pg";
import * as tidebeat from "./tidebeat.mjs";

const BATCH = 2000;

const RUN = `tenant, schedule_id, schedule, task, input, args, state, queue, priority, origin,
  scheduled_for, created_at, due_at`;
const KEPT = `id, tenant, task, input, args, queue, priority, origin, attempt, node, scheduled_for,
  created_at, due_at, started_at`;

const DUE = (now) => `SELECT id FROM tidebeat_schedules WHERE frequent = false
  AND next_run_at <= ${now} AND review_at IS NULL AND held IS NULL ORDER BY next_run_at LIMIT ${BATCH}`;
const PENDING = (lane) => `SELECT id FROM tidebeat_active_runs
  WHERE state = 'pending' AND aside_until IS NULL AND lane = ${lane} ORDER BY -priority, id LIMIT ${BATCH}`;
const runValues = (occurrence, now) => `tenant, id, name, task, input, args, 'pending', 'default',
  0, 'schedule', ${occurrence}, ${now}, ${now}`;
const advance = (next, now) => `UPDATE tidebeat_schedules SET next_run_at = ${next},
  last_occurrence = next_run_at, last_run_at = ${now}, run_count = run_count + 1`;
const claim = (now) => `UPDATE tidebeat_active_runs
  SET state = 'running', node = 'floor', attempt = attempt + 1, started_at = ${now}`;
const HISTORY = `INSERT INTO tidebeat_finished_runs (${KEPT}, state, finished_at)`;

function postgres({ query }) {
  return {
    async fire() {
      const [{ count }] = await query(`WITH fired AS (
          ${advance("next_run_at + interval '1 day'", "now()")}
          WHERE id = ANY (ARRAY (${DUE("now()")} FOR UPDATE SKIP LOCKED)) RETURNING *),
        runs AS (INSERT INTO tidebeat_active_runs (${RUN})
          SELECT ${runValues("last_occurrence", "now()")} FROM fired)
        SELECT count(*)::int FROM fired`);
      return count;
    },
    async work(lane) {
      const runs = await query(
        `${claim("now()")} WHERE id = ANY (ARRAY (${PENDING("$1")} FOR UPDATE SKIP LOCKED))
          RETURNING id, input::text`,
        [lane],
      );
      await query(
        `WITH gone AS (DELETE FROM tidebeat_active_runs WHERE id = ANY ($1) RETURNING ${KEPT})
          ${HISTORY} SELECT *, 'succeeded', now() FROM gone`,
        [runs.map(({ id }) => id)],
      );
      return runs.length;
    },
  };
}

function sqlite({ handle }) {
  for (const setting of ["synchronous = FULL", "temp_store = MEMORY", "wal_autocheckpoint = 4000"])
    handle.pragma(setting);
  const among = "WHERE id IN (SELECT value FROM json_each(:ids))";
  const [due, insert, update, take, keep, remove] = [
    DUE(":now"),
    `INSERT INTO tidebeat_active_runs (${RUN})
      SELECT ${runValues("next_run_at", ":now")} FROM tidebeat_schedules ${among}`,
    `${advance(":next", ":now")} ${among}`,
    `${claim(":now")} WHERE id IN (${PENDING(":lane")}) RETURNING id, input`,
    `${HISTORY} SELECT ${KEPT}, 'succeeded', :now FROM tidebeat_active_runs ${among}`,
    `DELETE FROM tidebeat_active_runs ${among}`,
  ].map((text) => handle.prepare(text));
  const finish = handle.transaction((given) => [keep.run(given), remove.run(given)]);
  return {
    fire: handle.transaction(() => {
      const [now, next] = [0, 86_400_000].map((ms) => new Date(Date.now() + ms).toISOString());
      const given = { now, next, ids: JSON.stringify(due.pluck().all({ now })) };
      insert.run(given);
      return update.run(given).changes;
    }),
    work(lane) {
      const now = new Date().toISOString();
      const runs = take.all({ now, lane });
      finish({ now, ids: JSON.stringify(runs.map(({ id }) => id)) });
      return runs.length;
    },
  };
}

/** One run at a time on PostgreSQL: a prepared statement to enqueue it, and one to claim it. */
export async function open(place) {
  await (await tidebeat.open(place)).close();
  const client = new pg.Client({ connectionString: place.address });
  await client.connect();
  const send = (name, text, values) => client.query({ name, text, values });
  const insert = `WITH run AS (INSERT INTO tidebeat_active_runs (${RUN})
      VALUES ('public', NULL, NULL, 'noop', $1, '[]', 'pending', 'default', 0, 'enqueue', now(), now(), now()))
    SELECT pg_notify('floor', '')`;
  const take = `${claim("now()")} WHERE id = ANY (ARRAY (${PENDING("$1")} FOR UPDATE SKIP LOCKED))
    RETURNING input`;
  return {
    enqueue: (input) => send("enqueue", insert, [JSON.stringify(input)]),
    async start(handler) {
      let turn;
      const work = async () => {
        const { rows } = await send("claim", take, ["public\x1fnoop\x1fdefault"]);
        for (const { input } of rows) handler(input);
      };
      client.on("notification", () => {
        turn = turn ? turn.then(work) : work();
      });
      await client.query(
        "SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan; LISTEN floor",
      );
    },
    close: () => client.end(),
  };
}

export function floorOn(place) {
  const { fire, work } = { postgres, sqlite }[place.kind](place);
  return {
    async fireAll() {
      while ((await fire()) > 0);
    },
    async drain() {
      const [{ lane }] = await place.query("SELECT lane FROM tidebeat_active_runs LIMIT 1");
      while ((await work(lane)) > 0);
    },
  };
}
