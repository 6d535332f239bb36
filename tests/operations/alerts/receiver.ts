import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { cleanUp } from "../../support/index.js";

/**
 * A server on this machine that answers with `status` and `headers`, and keeps the calls that it
 * accepts. It answers 400 to a body that `accepts` does not.
 */
export async function receiver(accepts = (_body) => true) {
  const state = { status: 200, headers: {}, calls: [], bodies: [], tries: 0, url: "" };
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const body = JSON.parse((await text(request)) || "{}");
    const status = accepts(body) ? state.status : 400;
    state.tries++;
    if (status === 200) {
      state.calls.push({ method, headers, ...body });
      state.bodies.push(body);
    }
    response.writeHead(status, { location: "/elsewhere", ...state.headers }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => server.close().closeAllConnections());
  state.url = `http://ana:p%40ss@127.0.0.1:${server.address().port}/secret-path`;
  return state;
}
