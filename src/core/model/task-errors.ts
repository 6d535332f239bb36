// Errors that a handler throws to steer its retries. The worker tells them by a field, not by class.
import { recogniseAcrossCopies } from "../errors/across-copies.js";
import { durationMs } from "../timing/duration.js";

/** Fails the run now, whatever attempts are left. */
export class NoRetryError extends Error {
  override name = "NoRetryError";
  readonly doNotRetry = true;
}

export interface RetryAfterOptions extends ErrorOptions {
  /** False puts the run off without using up an attempt. Default true. */
  counts?: boolean | undefined;
}

/** Sets the delay before the next attempt, in place of the backoff. */
export class RetryAfterError extends Error {
  override name = "RetryAfterError";
  readonly retryAfterMs: number;
  readonly counts: boolean;

  constructor(delay: string, options?: RetryAfterOptions);
  constructor(delay: string, message?: string, options?: RetryAfterOptions);
  constructor(delay: string, second?: string | RetryAfterOptions, third?: RetryAfterOptions) {
    const [message, options] =
      typeof second === "string" ? [second, third] : [undefined, second ?? third];
    super(message ?? `retry after ${delay}`, options);
    this.counts = options?.counts !== false;
    this.retryAfterMs = durationMs(delay, "delay");
  }
}

recogniseAcrossCopies(NoRetryError, "NoRetryError");
recogniseAcrossCopies(RetryAfterError, "RetryAfterError");
