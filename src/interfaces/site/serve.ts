// The admin and the API on a port of their own.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { invalid, messageOf, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { createLink } from "../../operations/access/sessions.js";
import type { App } from "../app/app.js";
import { toNodeHandler } from "./node-adapter.js";
import { createHandler } from "./site.js";

const DEFAULT_HOST = "127.0.0.1";
const DEFAULT_PORT = 8433;
const GRACE_MS = 2_000;

export interface Server {
  url: string;
  /** A link that signs one browser in as an admin. It works once, within an hour. */
  signInLink(): Promise<string>;
  /** Gives requests under way a moment to finish. */
  close(): Promise<void>;
}

export async function serve(
  app: App,
  options: { host?: string | undefined; port?: number | undefined } = {},
): Promise<Server> {
  const host = options.host ?? app.config.admin?.host ?? DEFAULT_HOST;
  const port = options.port ?? app.config.admin?.port ?? DEFAULT_PORT;
  // Node takes an empty host, as from an unset variable, for every interface.
  if (host === "") throw invalid("host", `is empty; give an address such as ${DEFAULT_HOST}`);
  const listener = toNodeHandler(createHandler(app));
  const server = createServer(listener);
  // A client that asks first is spared sending a body that will be refused.
  server.on("checkContinue", (request, response) => {
    if (!(Number(request.headers["content-length"]) > LIMITS.bodyBytes)) response.writeContinue();
    listener(request, response);
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw cannotListen(error, host, port);
  }
  server.on("error", (error) => app.logger.error({ error: messageOf(error) }, "the server failed"));
  const url = urlOf(host, (server.address() as AddressInfo).port);
  return {
    url,
    signInLink: async () => `${url}/sign-in?token=${await createLink(app.scope)}`,
    async close() {
      const timer = setTimeout(() => server.closeAllConnections(), GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(timer);
    },
  };
}

function urlOf(host: string, port: number): string {
  if (host === "0.0.0.0" || host === "::") return urlOf(DEFAULT_HOST, port);
  return `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

function cannotListen(cause: unknown, host: string, port: number): TidebeatError {
  const { code } = cause as NodeJS.ErrnoException;
  if (code === "ERR_SOCKET_BAD_PORT") return invalid("port", `${port} is not a port (0-65535)`);
  if (code === "EADDRINUSE" || code === "EACCES") {
    const why = code === "EACCES" ? "needs privileges" : "is in use";
    const message = `port: ${port} ${why} on ${host}; choose another with --port`;
    return new TidebeatError("unavailable", message, { field: "port", cause });
  }
  const advice = `give an address of this machine, such as ${DEFAULT_HOST} or 0.0.0.0`;
  return invalid("host", `cannot listen on ${quote(host)} (${code}); ${advice}`);
}
