import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { isRecord } from "../../core/model/json-parts.js";
import { LONGEST_TIMER_MS } from "../../core/timing/duration.js";
import {
  type BrokerAddress,
  parseBrokerUrl,
  type TlsOptions,
} from "../../engine/dispatch/broker-url.js";
import { OptionReader } from "../../engine/dispatch/option-checks.js";

/** The URL of the Redis that holds the queues, or the URL with options. */
export type BullmqOptions =
  | string
  | {
      /** A Redis URL, in any form that Celery's `broker` takes. */
      url: string;
      /** The `prefix` that the workers use. Default: `bull`. */
      prefix?: string;
      /** BullMQ's options for each job, such as `attempts` and `removeOnComplete`. */
      jobOptions?: Record<string, unknown>;
      /** How long a run with no outcome blocks its schedule's `overlap`. Default: `1h`. */
      outcomeTimeout?: string;
      /** Node's TLS options, such as `ca`. */
      tls?: TlsOptions;
      /** How long to wait for Redis to answer. Default: `15s`. */
      timeout?: string;
    };

export interface BullmqSettings {
  redis: BrokerAddress;
  prefix: string;
  jobOptions: Record<string, unknown>;
  outcomeTimeout: number;
  timeout: number;
}

const KEYS = ["url", "prefix", "jobOptions", "outcomeTimeout", "tls", "timeout"];
/** These would change which jobs exist, or when they start. */
const NOT_PER_JOB = ["jobId", "repeat", "delay", "deduplication", "debounce", "parent"];

export function checkBullmqOptions(value: unknown): BullmqSettings {
  const options = new OptionReader("bullmq", isRecord(value) ? value : { url: value }, KEYS);
  const field = isRecord(value) ? "bullmq.url" : "bullmq";
  const redis = parseBrokerUrl(field, options.value("url"), options.object("tls"));
  if (redis.kind !== "redis") {
    throw invalid(field, `${quote(redis.shown)} must begin with redis:// or rediss://`);
  }
  if (redis.sentinel && !redis.sentinel.masterName) {
    throw invalid(
      field,
      `${quote(redis.shown)} names no master; end the first URL with ?master_name=NAME`,
    );
  }
  const jobOptions = options.object("jobOptions") ?? {};
  const taken = NOT_PER_JOB.find((key) => jobOptions[key] !== undefined);
  if (taken) {
    throw invalid(
      `bullmq.jobOptions.${taken}`,
      "cannot be set: each run is one job, added when due",
    );
  }
  return {
    redis,
    prefix: options.text("prefix") ?? "bull",
    jobOptions,
    outcomeTimeout: options.milliseconds("outcomeTimeout", "1h"),
    timeout: Math.min(options.milliseconds("timeout", "15s"), LONGEST_TIMER_MS),
  };
}
