import querystring from "node:querystring";
import { messageOf } from "../../core/errors/tidebeat-error.js";

const TIMEOUT_MS = 10_000;

interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}

/** The other side answered, and not with a success. */
export class UnsuccessfulResponse extends Error {
  readonly status: number;

  constructor(host: string, status: number) {
    super(`${host} answered ${status}`);
    this.status = status;
  }
}

/** Such a URL is often a secret as a whole, so errors name only its host. */
export async function callUrl(address: string, call: Call = {}): Promise<void> {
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
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) =>
    Promise.reject(new Error(`${url.host}: ${messageOf(error.cause ?? error)}`)),
  );
  await response.body?.cancel();
  if (!response.ok) throw new UnsuccessfulResponse(url.host, response.status);
}
