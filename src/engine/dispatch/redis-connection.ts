import { isIP } from "node:net";
import type { Redis, RedisOptions } from "ioredis";
import { loadIoredis } from "../../core/loading/peers.js";
import type { BrokerAddress } from "./broker-url.js";

/** Before 5.2.5, ioredis has only its default export. */
export async function loadRedis(): Promise<typeof Redis> {
  const loaded = await loadIoredis("Redis");
  return loaded.default as typeof Redis;
}

export type RedisServer = Pick<BrokerAddress, "host" | "port" | "username" | "password" | "tls"> & {
  socket?: string | undefined;
};

/** One connection, which never reconnects. Aborting `cut` closes it, and its loss aborts `cut`. */
export async function connectRedis(
  server: RedisServer,
  timeout: number,
  cut: AbortController,
): Promise<Redis> {
  const Client = await loadRedis();
  cut.signal.throwIfAborted();
  const redis = new Client(optionsOf(server, timeout));
  redis.on("error", (error) => cut.abort(error));
  redis.on("close", () => cut.abort(new Error("the connection was lost")));
  cut.signal.addEventListener("abort", () => {
    if (redis.status !== "end") redis.disconnect();
  });
  await redis.connect().catch((error) => {
    throw cut.signal.reason ?? error;
  });
  return redis;
}

function optionsOf({ host, port, socket, username, password, tls }: RedisServer, timeout: number) {
  return {
    ...(socket === undefined ? { host, port } : { path: socket }),
    username,
    password,
    tls: tls && { servername: isIP(host) ? undefined : host, ...tls },
    protocol: 2,
    lazyConnect: true,
    connectTimeout: timeout,
    disconnectTimeout: 0,
    retryStrategy: () => null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
  } satisfies RedisOptions;
}

/** An answer from the server, as against a broken connection: the command did nothing. */
export function isReplyError(error: unknown): error is Error {
  return error instanceof Error && error.name === "ReplyError";
}

/** Gives undefined if the server refuses the command, as it may under an ACL. */
export function unlessRefused<Reply>(command: Promise<Reply>): Promise<Reply | undefined> {
  return command.catch((error) => {
    if (isReplyError(error)) return undefined;
    throw error;
  });
}
