// Hono's own limit rebuilds the request in a way that needs Node's global Request replaced, which a
// library must not do to its application.

import type { MiddlewareHandler } from "hono";
import { onlyReads } from "./browser.js";
import { HttpError } from "./problem.js";
import { Turns } from "./turns.js";

/** A smaller body never waits for its turn. */
const SMALL_BYTES = 64 * 1024;

/** A body that waits is still bytes, which are outside the heap. */
const bodies = new Turns();

/** A declared length is refused unread; a body without one, as soon as it passes the limit. */
export function limitBody(limit: number): MiddlewareHandler {
  const tooLarge = () =>
    new HttpError("too_large", `the body is over the limit of ${limit} bytes; send it in parts`);
  return async (c, next) => {
    if (Number(c.req.header("content-length")) > limit) throw tooLarge();
    if (onlyReads(c)) return next();
    const { url, method, headers, signal, body } = c.req.raw;
    const chunks: Uint8Array[] = [];
    let size = 0;
    // Cancelling the stream would close the connection before the refusal is sent.
    for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
      size += chunk.length;
      if (size > limit) throw tooLarge();
      chunks.push(chunk);
    }
    c.req.raw = new Request(url, {
      method,
      headers: [...headers],
      signal,
      body: Buffer.concat(chunks),
    });
    if (size < SMALL_BYTES) return next();
    chunks.length = 0;
    await bodies.take(size, next);
  };
}
