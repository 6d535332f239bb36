// A fresh database for each measurement, removed afterwards.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import Sqlite from "better-sqlite3";
import { Redis } from "ioredis";
import pg from "pg";

export const POSTGRES =
  process.env.BENCH_POSTGRES ?? `postgres://${userInfo().username}@127.0.0.1:5432/postgres`;
export const REDIS = process.env.BENCH_REDIS ?? "redis://127.0.0.1:6379";
/** Not the temporary folder, which may be in memory and so make syncing free. */
export const RESULTS = join(import.meta.dirname, "../results");

const uniqueName = () => `tidebeat_bench_${randomBytes(4).toString("hex")}`;

async function clientOf(connectionString) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return client;
}

async function postgres() {
  const [admin, name] = [await clientOf(POSTGRES), uniqueName()];
  await admin.query(`CREATE DATABASE ${name}`);
  const address = new URL(`/${name}`, POSTGRES).href;
  const client = await clientOf(address);
  const query = async (text, values) => (await client.query(text, values)).rows;
  return {
    kind: "postgres",
    address,
    query,
    /** What autovacuum and the checkpointer would have done, had the rows come over time. */
    async settle() {
      await query("VACUUM ANALYZE");
      await query("CHECKPOINT");
    },
    async remove() {
      await client.end();
      // Without FORCE the server waits five seconds for a peer's pool, which may still be closing.
      const drop = `DROP DATABASE ${name}`;
      await admin.query(drop).catch(() => admin.query(`${drop} WITH (FORCE)`));
      await admin.end();
    },
  };
}

function newFolder(prefix) {
  mkdirSync(RESULTS, { recursive: true });
  return mkdtempSync(join(RESULTS, prefix));
}

function sqlite() {
  const folder = newFolder("sqlite-");
  const address = join(folder, "tidebeat.db");
  const handle = new Sqlite(address, { timeout: 60_000 });
  return {
    kind: "sqlite",
    address,
    handle,
    async query(text, values = []) {
      const statement = handle.prepare(text);
      return statement.reader ? statement.all(values) : void statement.run(values);
    },
    settle: async () => void handle.pragma("wal_checkpoint(TRUNCATE)"),
    async remove() {
      handle.close();
      rmSync(folder, { recursive: true });
    },
  };
}

function redis(server = REDIS) {
  const [client, name] = [new Redis(server), uniqueName()];
  return {
    kind: "redis",
    server,
    /** What each of its keys holds. */
    address: name,
    client,
    settle: async () => {},
    async remove() {
      for await (const keys of client.scanStream({ match: `*${name}*`, count: 10_000 })) {
        if (keys.length > 0) await client.del(keys);
      }
      client.disconnect();
    },
  };
}

/** A Redis of its own, which syncs each write to disk before it answers, as the databases do. */
async function syncedRedis() {
  const [folder, port] = [newFolder("redis-"), await freePort()];
  const settings = { port, bind: "127.0.0.1", dir: folder, save: "" };
  const synced = { ...settings, appendonly: "yes", appendfsync: "always" };
  const flags = Object.entries(synced).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const server = spawn("redis-server", flags, { stdio: ["ignore", "pipe", "inherit"] });
  process.on("exit", () => server.kill("SIGKILL"));
  for await (const line of createInterface(server.stdout)) if (/Ready to accept/.test(line)) break;
  server.stdout.resume();
  const place = redis(`redis://127.0.0.1:${port}`);
  return {
    ...place,
    async remove() {
      place.client.disconnect();
      server.kill();
      await once(server, "exit");
      rmSync(folder, { recursive: true });
    },
  };
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** What another process needs to open a place. */
export const wayTo = ({ kind, address, server }) => ({ kind, address, server });

export async function withPlace(kind, use) {
  const place = await { postgres, sqlite, redis, syncedRedis }[kind]();
  try {
    return await use(place);
  } finally {
    await place.remove();
  }
}
