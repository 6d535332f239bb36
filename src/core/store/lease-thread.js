// @ts-check
// Repeats a node's lease renewal on a thread and a connection of its own, so that a handler that
// blocks the event loop does not look dead. The build makes one script of it and of `pg`, so that the
// thread needs no files. It imports nothing of ours, and so stays small.
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";

/** @type {import("./sql/database.js").RepeatedStatement & { every: number }} */
const { connection, text, parameters, every } = workerData;

/** @typedef {{ renew(): unknown, close(): void }} Session */

/** @returns {Promise<Session>} */
async function connect() {
  if ("file" in connection) {
    /** @type {import("better-sqlite3").Database} */
    const handle = new (createRequire(connection.driver)(connection.driver))(connection.file, {
      timeout: 0,
      fileMustExist: true,
    });
    return { renew: () => handle.prepare(text).run(parameters), close: () => handle.close() };
  }
  const limits = { connectionTimeoutMillis: every * 2, query_timeout: every * 2 };
  const { default: pg } = await import("pg");
  const client = new pg.Client({ ...connection.postgres, ...limits });
  client.on("error", () => {});
  await client.connect();
  return {
    renew: () => client.query(text, parameters),
    close: () => client.connection.stream.destroy(),
  };
}

/** @type {Session | undefined} */
let session;
// In a thread, this ends the thread alone.
parentPort?.once("message", () => {
  session?.close();
  process.exit();
});

async function renewForEver() {
  // The node has just renewed its lease, and has better use for the CPU while it starts.
  await sleep(every);
  for (;;) {
    try {
      session ??= await connect();
      await session.renew();
      parentPort?.postMessage("renewed");
      await sleep(every);
    } catch (error) {
      // The node's loops meet the same fault, and report it.
      const busy = String(Object(error).code).startsWith("SQLITE_BUSY");
      if (!busy) session?.close();
      if (!busy) session = undefined;
      await sleep(busy ? 2 : Math.min(every, 500));
    }
  }
}

renewForEver();
