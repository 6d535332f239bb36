// All that the checker judges by. It is read with plain SQL and Redis, not through the product.
import { Redis } from "ioredis";
import { sql } from "../support/index.js";

const time = (value) => (value === null ? null : new Date(value).getTime());

export async function readRuns(database: string) {
  const rows = await sql(
    database,
    `SELECT id, task, state, reason, attempt, key, schedule, external_id, skipped_count,
       CAST(input AS text) AS input, retry_of, finished_at,
       CAST(result AS text) AS result, scheduled_for, skipped_until, created_at, started_at
     FROM tidebeat_runs WHERE task <> 'tidebeat.cleanup' AND tenant <> 'neighbour'`,
  );
  return rows.map((row) => ({
    ...row,
    id: String(row.id),
    input: JSON.parse(row.input),
    retryOf: row.retry_of === null ? null : String(row.retry_of),
    result: JSON.parse(row.result),
    scheduledFor: time(row.scheduled_for),
    skippedUntil: time(row.skipped_until),
    createdAt: time(row.created_at),
    startedAt: time(row.started_at),
  }));
}

async function readMessageIds(url: string) {
  const redis = new Redis(url);
  const messages = await redis.lrange("fleet", 0, -1).finally(() => redis.disconnect());
  return messages.map((message) => JSON.parse(message).headers.id);
}

export async function gatherEvidence(cluster, workload) {
  return {
    seenAt: Date.now(),
    runs: await readRuns(cluster.database),
    log: cluster.handlerLog(),
    messages: await readMessageIds(cluster.broker.url),
    schedules: workload.schedules,
    enqueues: workload.enqueues,
    graphs: workload.related.graphs,
    touches: workload.related.touches,
    bystander: workload.bystander,
    excuses: [...cluster.faultSpans, ...cluster.busySpans, ...cluster.slowStartSpans],
    until: workload.stoppedAt,
  };
}
