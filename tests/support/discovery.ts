// Finds the servers and programs that tests use. Each can be named in an environment variable.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { projectRoot } from "./paths.js";
import { isListening } from "./ports.js";

const tools = process.env.TIDEBEAT_TEST_TOOLS ?? "/opt/tidebeat-tools";

const onPath = (...names: string[]) =>
  [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"].flatMap((folder) =>
    names.map((name) => join(folder, name)),
  );

const inEachFolderOf = (parent: string, path: string) =>
  existsSync(parent) ? readdirSync(parent).map((name) => join(parent, name, path)) : [];

const answersOn = (defaultPort: number) => (url: string) => {
  const { hostname, port } = new URL(url);
  return isListening(Number(port || defaultPort), hostname);
};

async function acceptsLogin(url: string) {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000 });
  await client.connect();
  await client.end();
  return true;
}

const hasModules =
  (...modules: string[]) =>
  async (python: string) => {
    const probe =
      "import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))";
    await promisify(execFile)(python, ["-c", probe, ...modules]);
    return true;
  };

async function mountsTmpfs(mount: string) {
  // In a namespace of its own, the trial mount is seen by nothing else and ends with the probe.
  await promisify(execFile)("unshare", ["--mount", mount, "-t", "tmpfs", "tmpfs", tmpdir()]);
  return true;
}

const conda = (name: string, packages: string) =>
  `micromamba create -p ${join(tools, name)} -c conda-forge ${packages}`;

export const catalogue = {
  postgres: {
    title: "PostgreSQL (a role that may create databases)",
    variable: "TIDEBEAT_TEST_POSTGRES",
    candidates: ["postgres://postgres@127.0.0.1:5432/postgres"],
    works: acceptsLogin,
    remedy: "apt install postgresql",
  },
  redis: {
    title: "Redis",
    variable: "TIDEBEAT_TEST_REDIS",
    candidates: ["redis://127.0.0.1:6379"],
    works: answersOn(6379),
    remedy: "apt install redis-server",
  },
  rabbitmq: {
    title: "RabbitMQ",
    variable: "TIDEBEAT_TEST_RABBITMQ",
    candidates: ["amqp://guest:guest@127.0.0.1:5672"],
    works: answersOn(5672),
    remedy: "apt install rabbitmq-server",
  },
  mariadb: {
    title: "MariaDB",
    variable: "TIDEBEAT_TEST_MARIADB",
    candidates: ["mysql://root@127.0.0.1:3306"],
    works: answersOn(3306),
    remedy: "apt install mariadb-server",
  },
  chromium: {
    title: "Chromium",
    variable: "TIDEBEAT_TEST_CHROMIUM",
    candidates: onPath("chromium", "chromium-browser", "google-chrome"),
    remedy: "apt install chromium",
  },
  celery52: {
    title: "Python with Celery 5.2 and django-celery-beat",
    variable: "TIDEBEAT_TEST_CELERY52",
    candidates: ["/usr/bin/python3"],
    works: hasModules("celery", "redis", "django_celery_beat", "django_celery_results"),
    remedy: "apt install python3-redis python3-django-celery-beat python3-django-celery-results",
  },
  celery56: {
    title: "Python with Celery 5.6 and sentry-sdk",
    variable: "TIDEBEAT_TEST_CELERY56",
    candidates: [join(tools, "celery-5.6/bin/python")],
    works: hasModules("celery", "redis", "sentry_sdk"),
    remedy: conda("celery-5.6", "celery=5.6 redis-py sentry-sdk"),
  },
  node24: {
    title: "Node 24",
    variable: "TIDEBEAT_TEST_NODE24",
    candidates: [join(tools, "node-24/bin/node")],
    remedy: conda("node-24", "nodejs=24"),
  },
  pgbouncer: {
    title: "PgBouncer",
    variable: "TIDEBEAT_TEST_PGBOUNCER",
    candidates: onPath("pgbouncer"),
    remedy: "apt install pgbouncer",
  },
  postgresBin: {
    title: "PostgreSQL 15's programs, for private servers",
    variable: "TIDEBEAT_TEST_POSTGRES_BIN",
    candidates: ["/usr/lib/postgresql/15/bin"],
    works: (folder: string) => existsSync(join(folder, "initdb")),
    remedy: "apt install postgresql-15",
  },
  newestPostgresBin: {
    title: "The newest PostgreSQL's programs",
    variable: "TIDEBEAT_TEST_NEWEST_POSTGRES_BIN",
    candidates: [join(tools, "postgresql-newest/bin")],
    works: (folder: string) => existsSync(join(folder, "initdb")),
    remedy: conda("postgresql-newest", "postgresql=18"),
  },
  redisServer: {
    title: "redis-server, for private servers",
    variable: "TIDEBEAT_TEST_REDIS_SERVER",
    candidates: onPath("redis-server"),
    remedy: "apt install redis-server",
  },
  redisSentinel: {
    title: "redis-sentinel, for a failover",
    variable: "TIDEBEAT_TEST_REDIS_SENTINEL",
    candidates: onPath("redis-sentinel"),
    remedy: "apt install redis-sentinel",
  },
  rabbitmq4Bin: {
    title: "RabbitMQ 4's programs, for a private server",
    variable: "TIDEBEAT_TEST_RABBITMQ4_BIN",
    candidates: [join(tools, "rabbitmq-4/bin")],
    works: (folder: string) => existsSync(join(folder, "rabbitmq-server")),
    remedy: conda("rabbitmq-4", "rabbitmq-server=4"),
  },
  systemdAnalyze: {
    title: "systemd-analyze, for the unit file",
    variable: "TIDEBEAT_TEST_SYSTEMD_ANALYZE",
    candidates: onPath("systemd-analyze"),
    remedy: "apt install systemd",
  },
  prometheusBin: {
    title: "Prometheus and promtool, for the rules and the dashboard",
    variable: "TIDEBEAT_TEST_PROMETHEUS_BIN",
    candidates: [join(tools, "prometheus/usr/bin"), ...onPath("")],
    works: (folder: string) => existsSync(join(folder, "promtool")),
    remedy: "apt install prometheus",
  },
  faketime: {
    title: "libfaketime, for wrong clocks",
    variable: "TIDEBEAT_TEST_FAKETIME",
    candidates: inEachFolderOf("/usr/lib", "faketime/libfaketimeMT.so.1"),
    remedy: "apt install libfaketime",
  },
  mount: {
    title: "The right to mount a tmpfs, for a disk that fills",
    variable: "TIDEBEAT_TEST_MOUNT",
    candidates: onPath("mount"),
    works: mountsTmpfs,
    remedy: "run the tests as root on Linux",
  },
  reference: {
    title: "Reference data recorded from Celery",
    variable: "TIDEBEAT_TEST_REFERENCE",
    candidates: [resolve(projectRoot, "../shared/celery")],
    remedy: "put the recordings in ../shared/celery; they are not part of this repository",
    optionalInCi: true,
  },
  timingReference: {
    title: "Reference data recorded from Quartz and NumPy",
    variable: "TIDEBEAT_TEST_TIMING_REFERENCE",
    candidates: [resolve(projectRoot, "../shared/timing")],
    remedy: "put the recordings in ../shared/timing; they are not part of this repository",
    optionalInCi: true,
  },
};

export type ServiceName = keyof typeof catalogue;

async function find({ variable, candidates, works = existsSync }) {
  const chosen = process.env[variable];
  for (const candidate of chosen ? [chosen] : candidates) {
    try {
      if (await works(candidate)) return candidate;
    } catch {
      // A probe that throws has given its answer.
    }
  }
  return "";
}

/** The URL or path of each service, or "" where it is missing or is not wanted. */
export async function discoverServices(
  wanted = Object.keys(catalogue),
): Promise<Record<ServiceName, string>> {
  const found = Object.entries(catalogue).map(async ([name, entry]) => [
    name,
    wanted.includes(name) ? await find(entry) : "",
  ]);
  return Object.fromEntries(await Promise.all(found));
}
