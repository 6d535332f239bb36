import { isIP } from "node:net";
import type { Redis, RedisOptions } from "ioredis";
import { loadPackage } from "../../core/errors/optional-package.js";
import type { BrokerAddress } from "./broker-url.js";
import { Link } from "./link.js";

export const loadRedis = () => loadPackage("ioredis", "Redis", () => import("ioredis"));

/** `prepare` runs on each new connection, and gives what the link's users work with. */
export function redisLink<Connection>(
  address: BrokerAddress,
  timeout: number,
  prepare: (redis: Redis) => Connection | Promise<Connection>,
): Link<Connection> {
  return new Link({
    name: `Redis at ${address.shown}`,
    timeout,
    async open(cut) {
      const { Redis } = await loadRedis();
      cut.signal.throwIfAborted();
      const redis = new Redis(optionsOf(address, timeout));
      redis.on("error", (error) => cut.abort(error));
      redis.on("close", () => cut.abort(new Error("the connection was lost")));
      cut.signal.addEventListener("abort", () => {
        if (redis.status !== "end") redis.disconnect();
      });
      await redis.connect();
      // The driver's own option would carry on in database 0 if the server refused this.
      if (address.path !== "0") await redis.select(address.path);
      return prepare(redis);
    },
  });
}

function optionsOf({ host, port, username, password, tls }: BrokerAddress, timeout: number) {
  return {
    host,
    port,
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
