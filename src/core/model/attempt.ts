import type { Instant } from "../timing/instant.js";
import { toDate } from "./fields.js";
import type { RunError } from "./outcome-json.js";
import type { RunState } from "./run.js";

/**
 * `crashed` lost its node; `interrupted` was handed back by a node that was stopping; `postponed`
 * was put off by its handler, and does not count.
 */
export type AttemptOutcome = RunState | "crashed" | "interrupted" | "postponed";

export interface AttemptRecord {
  runId: string;
  attempt: number;
  node: string | null;
  startedAt: Instant | null;
  finishedAt: Instant | null;
  outcome: AttemptOutcome;
  error: string | null;
  logs: string | null;
  progress: string | null;
}

export interface LogLine {
  at: Date;
  level: "debug" | "info" | "warn" | "error";
  message: string;
}

export interface Attempt {
  attempt: number;
  node: string | null;
  startedAt: Date | null;
  finishedAt: Date | null;
  outcome: AttemptOutcome;
  error: RunError | null;
  logs: LogLine[];
  progress: unknown;
}

export function toAttempt(record: AttemptRecord): Attempt {
  const logs: LogLine[] = JSON.parse(record.logs ?? "[]");
  return {
    attempt: record.attempt,
    node: record.node,
    startedAt: toDate(record.startedAt),
    finishedAt: toDate(record.finishedAt),
    outcome: record.outcome,
    error: JSON.parse(record.error ?? "null"),
    logs: logs.map((line) => ({ ...line, at: new Date(line.at) })),
    progress: JSON.parse(record.progress ?? "null"),
  };
}
