// Errors that a handler throws to steer its retries. They are told by a field, not by class, so that
// they work across two copies of the package.
import { durationMs } from "../timing/duration.js";

/** Fails the run now, whatever attempts are left. */
export class NoRetryError extends Error {
  override name = "NoRetryError";
  readonly doNotRetry = true;
}

/** Sets the delay before the next attempt, in place of the backoff. It uses up an attempt. */
export class RetryAfterError extends Error {
  override name = "RetryAfterError";
  readonly retryAfterMs: number;

  constructor(delay: string, message = `retry after ${delay}`, options?: ErrorOptions) {
    super(message, options);
    this.retryAfterMs = durationMs(delay, "delay");
  }
}
