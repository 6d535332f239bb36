import { connect } from "../../../src/index.js";
import { cleanUp } from "../../support/index.js";

export const START = Date.parse("2027-03-01T12:00:00Z");

/** A connected app on a clock that the test moves, and a client for its handler. */
export async function openSite(database, config = {}, options = {}) {
  const clock = { at: START, now: () => clock.at };
  const errors = [];
  const quiet = () => {};
  const logger = { debug: quiet, info: quiet, warn: quiet, error: (line) => errors.push(line) };
  const beat = await connect({ database, clock, logger, ...config });
  cleanUp(() => beat.close());
  const handler = beat.handler(options);
  const keyFor = async (input) => (await beat.keys.create(input)).key;
  const adminKey = await keyFor({ name: "root", role: "admin" });

  /** `route` is "GET /path". A `body` that is no text, bytes or form is sent as JSON. */
  async function send(route, { key = adminKey, body, headers, origin = "http://beat.test" } = {}) {
    const [method, path] = route.split(/ (.*)/);
    const plain = body?.constructor === Object || Array.isArray(body);
    const response = await handler(
      new Request(origin + path, {
        method,
        body: plain ? JSON.stringify(body) : body,
        duplex: "half",
        headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
      }),
    );
    return read(response);
  }
  const api = (route, options) => send(route.replace(" ", " /api/v1"), options);
  return { beat, clock, errors, handler, keyFor, adminKey, send, api };
}

export async function read(response) {
  const { status, headers } = response;
  const text = await response.text();
  const json = text && headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
  return { status, headers, text, json };
}

export const form = (fields) => new URLSearchParams(fields);

export const cookieOf = ({ headers }) => headers.get("set-cookie").split(";")[0];

export const formTokenIn = ({ text }) => /name="csrf" value="([^"]+)"/.exec(text)[1];
