import querystring from "node:querystring";
import { messageOf } from "../../core/errors/tidebeat-error.js";

const TIMEOUT_MS = 10_000;

interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  /** The `performance.now()` at which to give up, if that comes before the usual timeout. */
  until?: number | undefined;
}

/** The other side answered, and not with a success. */
export class UnsuccessfulResponse extends Error {
  readonly status: number;
  /** The milliseconds that it asks us to wait, if it says. */
  readonly retryAfter: number | undefined;

  constructor(host: string, { status, headers }: Response) {
    super(`${host} answered ${status}`);
    this.status = status;
    this.retryAfter = readRetryAfter(headers);
  }
}

/** The header has seconds or a date. A date is by the other side's clock, which `Date` gives. */
function readRetryAfter(headers: Headers): number | undefined {
  const text = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return Math.ceil(Number(text) * 1_000);
  const wait = Date.parse(text) - (Date.parse(headers.get("date") ?? "") || Date.now());
  return wait >= 0 ? wait : undefined;
}

/** Such a URL is often a secret as a whole, so errors name only its host. */
export async function callUrl(address: string, { until = Infinity, ...call }: Call): Promise<void> {
  const timeout = Math.max(0, Math.floor(Math.min(TIMEOUT_MS, until - performance.now())));
  const url = new URL(address);
  const headers = { ...call.headers };
  if (url.username || url.password) {
    const pair = `${querystring.unescape(url.username)}:${querystring.unescape(url.password)}`;
    headers.authorization = `Basic ${Buffer.from(pair).toString("base64")}`;
    [url.username, url.password] = ["", ""];
  }
  // A redirected POST would arrive as a GET, and look delivered.
  const redirect = call.body === undefined ? "follow" : "manual";
  const response = await fetch(url, {
    ...call,
    headers,
    redirect,
    signal: AbortSignal.timeout(timeout),
  }).catch((error: Error) =>
    Promise.reject(new Error(`${url.host}: ${messageOf(error.cause ?? error)}`)),
  );
  await response.body?.cancel();
  if (!response.ok) throw new UnsuccessfulResponse(url.host, response);
}
