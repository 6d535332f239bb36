// Three nodes on one database, each with its own way to it, and all of it breakable.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  smallDisk,
  startPostgres,
  startProcess,
  startProxy,
  startRedis,
  tempFolder,
  wrongClock,
} from "../support/index.js";
import { copyOfBuild, type Patch } from "./build-copy.js";
import { watchMachine } from "./witness.js";

export const LIMITS = { concurrency: 2, perSecond: 4 };
export const LEASE_MS = 2_000;
export const TIMERS = { lease: `${LEASE_MS}ms`, maxInterval: "500ms", databaseTimeout: "1500ms" };
/** How a node ends when the crashing handler ends it. */
export const CRASH_CODE = 70;
export const ROUTES = [{ task: "fleet.*", to: "celery", queue: "fleet" }];

const script = fileURLToPath(new URL("node-process.js", import.meta.url));

class FaultNode {
  /** Every process that has been this node, oldest first. */
  readonly lives = [];
  readonly #meantToEnd = new Set();

  constructor(
    readonly settings,
    readonly proxy,
    readonly clock,
  ) {}

  get process() {
    return this.lives.at(-1);
  }

  async start() {
    const args = [script, JSON.stringify(this.settings)];
    this.lives.push(startProcess(process.execPath, args, { env: this.clock?.env }));
    await this.process.waitFor(/^ready$/m, { timeout: 90_000 });
  }

  end(signal) {
    this.#meantToEnd.add(this.process);
    return this.process.stop(signal);
  }

  get crashes() {
    return this.lives.filter((life) => !life.running && !this.#meantToEnd.has(life));
  }
}

export async function prepareCluster(kind: "sqlite" | "postgres", patches?: Patch[]) {
  const postgres = kind === "postgres" ? await startPostgres() : undefined;
  const disk = postgres ? undefined : smallDisk(256);
  const database = postgres?.url ?? join(disk.folder, "tidebeat.db");
  const broker = await startRedis();
  const logFile = join(tempFolder({ "handlers.jsonl": "" }), "handlers.jsonl");
  const library = copyOfBuild(patches);
  const epoch = Date.now() - Number(process.hrtime.bigint()) / 1e6;

  const nodes = [];
  for (const name of ["a", "b", "c"]) {
    const proxy = postgres && (await startProxy(database));
    // On SQLite a node's clock is the database's, so it cannot be wrong by itself.
    const clock = postgres && name === "c" ? await wrongClock() : undefined;
    const config = {
      ...TIMERS,
      database: proxy?.url ?? database,
      drain: "500ms",
      routes: ROUTES,
      celery: { broker: broker.url, timeout: "1s" },
    };
    const settings = {
      library,
      logFile,
      epoch,
      name,
      limits: LIMITS,
      crashCode: CRASH_CODE,
      config,
    };
    nodes.push(new FaultNode(settings, proxy, clock));
  }

  const entries = [];
  let parsedUpTo = 0;
  return {
    ...{ kind, database, postgres, disk, broker, nodes },
    /** The spans of time in which lateness is not the product's fault: see punctuality.ts. */
    faultSpans: [],
    busySpans: watchMachine({ postgres }),
    slowStartSpans: [],
    /** The application's own way to PostgreSQL. */
    clientProxy: postgres && (await startProxy(database)),
    handlerLog() {
      const bytes = readFileSync(logFile);
      const end = bytes.lastIndexOf("\n") + 1;
      for (const line of bytes.toString("utf8", parsedUpTo, end).split("\n")) {
        if (line) entries.push(JSON.parse(line));
      }
      parsedUpTo = end;
      return entries;
    },
    output: () => nodes.flatMap(({ lives }) => lives.map(({ stderr }) => stderr)).join(""),
  };
}
