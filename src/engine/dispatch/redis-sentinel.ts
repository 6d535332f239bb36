// Redis under Sentinel. A master answers before its replicas have a write, and for some seconds
// after a failover the old master still takes writes that it will then throw away. So a write counts
// as made only when every replica that Sentinel could promote has it:
//
// 1. Before a batch, ask a Sentinel which replicas are healthy, and see that they follow our
//    connection's server. If not, nothing is written, and so nothing is in doubt.
// 2. After the batch, wait for the same number. If they do not answer, the batch is uncertain.
import type { Redis } from "ioredis";
import { quote } from "../../core/errors/tidebeat-error.js";
import { addressAt, type BrokerAddress } from "./broker-url.js";
import { Link } from "./link.js";
import { connectRedis } from "./redis-connection.js";

const LONGEST_WAIT_MS = 2_000;

function connectSentinel(
  list: BrokerAddress,
  place: number,
  timeout: number,
  cut: AbortController,
) {
  const { host, port } = addressAt(list, place);
  const { username, password, isSecure } = list.sentinel ?? {};
  const tls = isSecure ? (list.tls ?? {}) : undefined;
  return connectRedis({ host, port, username, password, tls }, timeout, cut);
}

function masterNameOf({ sentinel }: BrokerAddress): string {
  if (sentinel?.masterName) return sentinel.masterName;
  throw new Error("the master has no name; give master_name, or run: tidebeat import celery:APP");
}

/** Asks the Sentinel at this place of the list. */
export async function findMaster(
  list: BrokerAddress,
  place: number,
  timeout: number,
  signal: AbortSignal,
): Promise<{ host: string; port: number }> {
  const name = masterNameOf(list);
  const cut = new AbortController();
  signal.addEventListener("abort", () => cut.abort(signal.reason));
  try {
    const sentinel = await connectSentinel(list, place, timeout, cut);
    const found = await sentinel.call("sentinel", "get-master-addr-by-name", name);
    if (!Array.isArray(found)) throw new Error(`Sentinel knows no master named ${quote(name)}`);
    return { host: String(found[0]), port: Number(found[1]) };
  } finally {
    cut.abort();
  }
}

/** Sentinel answers with names and values in turn. */
function fieldOf(fields: unknown, name: string): string {
  const list = fields as string[];
  return list[list.findIndex((each, index) => index % 2 === 0 && each === name) + 1] ?? "";
}

/** Throws if what was written on the connection may not outlive a failover. */
export type ConfirmWrites = () => Promise<void>;

export class ReplicaGuard {
  readonly #addressOf: () => BrokerAddress;
  readonly #sentinels: Link<Redis>;
  readonly #waitMs: number;

  constructor(addressOf: () => BrokerAddress, timeout: number) {
    const { shown, alternates } = addressOf();
    this.#addressOf = addressOf;
    this.#waitMs = Math.ceil(Math.min(LONGEST_WAIT_MS, timeout / 2));
    this.#sentinels = new Link({
      name: `Sentinel at ${shown}`,
      timeout,
      alternates: alternates.length,
      open: (cut, place) => connectSentinel(addressOf(), place, timeout, cut),
    });
  }

  /** Step 1, which throws while it is not safe to write. Gives step 2. Without Sentinel, a ping. */
  async beforeWriting(redis: Redis, keyPrefix: string): Promise<ConfirmWrites> {
    const address = this.#addressOf();
    if (!address.sentinel) {
      // Finding a dead connection now, rather than with the messages, leaves nothing in doubt.
      await redis.ping();
      return async () => {};
    }
    const name = masterNameOf(address);
    const [master, replicas, server] = await Promise.all([
      this.#sentinels.use((sentinel) => sentinel.call("sentinel", "master", name)),
      this.#sentinels.use((sentinel) => sentinel.call("sentinel", "slaves", name)),
      redis.info("server"),
      redis.set(`${keyPrefix}_tidebeat.probe`, "", "PX", 10_000),
    ]);
    if (
      fieldOf(master, "flags") !== "master" ||
      !server.includes(`run_id:${fieldOf(master, "runid")}\r`)
    ) {
      throw new Error("Sentinel is choosing or checking a master");
    }
    const { length: wanted } = (replicas as unknown[]).filter(
      (one) =>
        fieldOf(one, "flags") === "slave" &&
        fieldOf(one, "master-link-status") === "ok" &&
        fieldOf(one, "slave-priority") !== "0",
    );
    const confirm = async () => {
      const have = wanted === 0 ? 0 : await redis.wait(wanted, this.#waitMs);
      if (have < wanted) throw new Error(`only ${have} of ${wanted} replicas confirmed a write`);
    };
    await confirm();
    return confirm;
  }

  close(): Promise<void> {
    return this.#sentinels.close();
  }
}
