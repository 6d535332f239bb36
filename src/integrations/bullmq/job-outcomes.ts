import type { Redis } from "ioredis";
import { parseOrUndefined } from "../../core/model/json-parts.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip } from "../../core/model/text.js";
import { inBatches } from "../../core/store/sql/batches.js";
import type { Link } from "../../engine/dispatch/link.js";
import type { Feed, Report, SentRun } from "../../engine/dispatch/target.js";

export const JOB_ID_PREFIX = "tidebeat-";

// One script, so that a job cannot change state between the questions.
const READ_JOB = `
  local state = redis.call('ZSCORE', KEYS[2], ARGV[1]) and 'completed'
    or redis.call('ZSCORE', KEYS[3], ARGV[1]) and 'failed' or 'unfinished'
  return { state, unpack(redis.call('HMGET', KEYS[1],
    'processedOn', 'finishedOn', 'returnvalue', 'failedReason', 'stacktrace', 'pb')) }`;

/** A page of a stream after an entry, cut at a budget of bytes. XREAD can only count entries. */
const READ_EVENTS = `
  local page, size, last = {}, 0, ARGV[1]
  while #page < 1000 and size < tonumber(ARGV[2]) do
    local pair = redis.call('XRANGE', KEYS[1], last, '+', 'COUNT', 2)
    local entry = pair[1] and pair[1][1] == last and pair[2] or pair[1]
    if not entry or entry[1] == last then break end
    page[#page + 1], last = entry, entry[1]
    for _, field in ipairs(entry[2]) do size = size + #field end
  end
  return page`;

type UseRedis = <Result>(work: (redis: Redis) => Promise<Result>) => Promise<Result>;

/** The jobs' outcomes, in batches that fit the byte budget. */
export async function* readJobs(
  use: UseRedis,
  prefix: string,
  runs: SentRun[],
): AsyncIterable<Report[]> {
  if (runs.length === 0) return;
  const measured = await use((redis) =>
    Promise.all(
      runs.map(async (run) => {
        const key = `${prefix}:${run.queue}:${run.externalId}`;
        const sizes = ["returnvalue", "stacktrace"].map((field) => redis.hstrlen(key, field));
        return { run, size: (await Promise.all(sizes)).reduce((a, b) => a + b) };
      }),
    ),
  );
  for (const batch of inBatches(measured, ({ size }) => size, { rows: 500 })) {
    yield await use((redis) =>
      readRecords(
        redis,
        prefix,
        batch.map(({ run }) => run),
      ),
    );
  }
}

/** Reads the jobs' own records rather than asking `Job`, which would parse their results. */
async function readRecords(redis: Redis, prefix: string, runs: SentRun[]): Promise<Report[]> {
  const reports = runs.map(async ({ externalId, queue }): Promise<Report[]> => {
    const keys = [externalId, "completed", "failed"].map((key) => `${prefix}:${queue}:${key}`);
    const record = (await redis.eval(READ_JOB, 3, ...keys, externalId)) as (string | null)[];
    const [state, processedOn, finishedOn, result, reason, stacks, worker = null] = record;
    const started: Report[] = processedOn
      ? [{ externalId, worker, state: "started", at: Number(processedOn) }]
      : [];
    const end = { externalId, worker, at: Number(finishedOn) || null };
    if (state === "completed") return [...started, { ...end, ...success(result) }];
    if (state === "failed") return [...started, { ...end, ...failure(reason, stacks) }];
    return started;
  });
  return (await Promise.all(reports)).flat();
}

function success(result: string | null | undefined) {
  const isJson = result && parseOrUndefined(result) !== undefined;
  return { state: "succeeded", result: isJson ? result : "null" } as const;
}

function failure(reason: string | null | undefined, stacks?: string | null) {
  const message = reason ?? "";
  const stack = [parseOrUndefined(stacks)].flat().at(-1);
  if (typeof stack !== "string")
    return { state: "failed", error: { name: "Error", message } } as const;
  const name = /^\w+(?=:)/.exec(stack)?.[0] ?? "Error";
  return {
    state: "failed",
    error: { name, message, stack: clip(stack, LIMITS.errorLength) },
  } as const;
}

/**
 * Follows the queues' event streams, from their beginning: they are all that is left of a job that
 * was removed when it finished, also while we were down.
 */
export class JobEvents implements Feed<Report> {
  readonly #link: Link<Redis>;
  readonly #prefix: string;
  /** The last entry stored, by queue. */
  readonly #positions = new Map<string, string>();

  constructor(link: Link<Redis>, prefix: string) {
    this.#link = link;
    this.#prefix = prefix;
  }

  watch(queue: string): void {
    if (!this.#positions.has(queue)) this.#positions.set(queue, "0");
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (reports: Report[]) => Promise<void>): Promise<void> {
    const queues = new Map([...this.#positions.keys()].map((name) => [this.#streamOf(name), name]));
    const streams = [...queues.keys(), ...this.#positions.values()];
    if (queues.size === 0) return new Promise((resolve) => setTimeout(resolve, 200));
    const pages = await this.#link.use((redis) =>
      redis.xread("COUNT", 1, "BLOCK", 500, "STREAMS", ...streams),
    );
    for (const [stream] of pages ?? []) {
      const queue = queues.get(stream) ?? "";
      const after = this.#positions.get(queue) ?? "0";
      const entries = (await this.#link.use((redis) =>
        redis.eval(READ_EVENTS, 1, stream, after, LIMITS.batchBytes),
      )) as [string, string[]][];
      const reports = entries.flatMap(([id, fields]) => reportOf(id, fields) ?? []);
      if (reports.length > 0) await store(await this.#withStacks(queue, reports));
      this.#positions.set(queue, entries.at(-1)?.[0] ?? after);
    }
  }

  /** An event has only the message of an error. */
  async #withStacks(queue: string, reports: Report[]): Promise<Report[]> {
    const failed = reports
      .filter(({ state }) => state === "failed")
      .map(({ externalId }) => ({ externalId, queue, priority: null }));
    const fuller = new Map<string, Report>();
    for await (const records of readJobs((work) => this.#link.use(work), this.#prefix, failed)) {
      for (const record of records) fuller.set(record.externalId, record);
    }
    return reports.map((report) => {
      const record = fuller.get(report.externalId);
      return report.state === "failed" && record?.state === "failed" ? record : report;
    });
  }

  #streamOf(queue: string): string {
    return `${this.#prefix}:${queue}:events`;
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}

function reportOf(entryId: string, fields: string[]): Report | undefined {
  const event = new Map<string | undefined, string | undefined>();
  for (let index = 0; index < fields.length; index += 2)
    event.set(fields[index], fields[index + 1]);
  const externalId = event.get("jobId");
  if (!externalId?.startsWith(JOB_ID_PREFIX)) return undefined;
  const common = { externalId, at: Number.parseInt(entryId, 10), worker: null };
  switch (event.get("event")) {
    case "active":
      return { ...common, state: "started" };
    case "completed":
      return { ...common, ...success(event.get("returnvalue")) };
    case "failed":
      return { ...common, ...failure(event.get("failedReason")) };
    case "removed":
      return { ...common, state: "cancelled" };
    default:
      return undefined;
  }
}
