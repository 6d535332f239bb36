import type { Redis } from "ioredis";
import { addressAt, type BrokerAddress } from "./broker-url.js";
import { Link } from "./link.js";
import { connectRedis, type RedisServer, unlessRefused } from "./redis-connection.js";
import { findMaster } from "./redis-sentinel.js";

/** `addressOf` is asked at each connection, as an import may bring the name of a Sentinel's master. */
export function redisLink(addressOf: () => BrokerAddress, timeout: number): Link<Redis> {
  return preparedRedisLink(addressOf, timeout, (redis) => redis);
}

/** A `redisLink` that runs `prepare` on each new connection. Its users work with what that gives. */
export function preparedRedisLink<Connection>(
  addressOf: () => BrokerAddress,
  timeout: number,
  prepare: (redis: Redis) => Connection | Promise<Connection>,
): Link<Connection> {
  const { shown, alternates } = addressOf();
  return new Link({
    name: `Redis at ${shown}`,
    timeout,
    alternates: alternates.length,
    async open(cut, place) {
      const address = addressOf();
      const server: RedisServer = address.sentinel
        ? { ...address, ...(await findMaster(address, place, timeout, cut.signal)) }
        : addressAt(address, place);
      const redis = await connectRedis(server, timeout, cut);
      if (address.sentinel || alternates.length > 0) {
        const [role] = (await unlessRefused(redis.role())) ?? [];
        if (role === "slave") throw new Error(`${server.host}:${server.port} is a replica`);
      }
      // The driver's own option would carry on in database 0 if the server refused this.
      if (address.path !== "0") await redis.select(address.path);
      return prepare(redis);
    },
  });
}
