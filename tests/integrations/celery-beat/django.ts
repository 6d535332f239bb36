// A real Django project with django-celery-beat, on a database of the test's own.
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import mysql from "mysql2/promise";
import {
  cleanUp,
  mustRun,
  postgres,
  services,
  startProcess,
  tempFolder,
} from "../../support/index.js";

export const projectFolder = join(import.meta.dirname, "django-project");

export async function createMariadb() {
  const name = `tidebeat_test_${randomBytes(6).toString("hex")}`;
  const admin = await mysql.createConnection(services.mariadb);
  await admin.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4`);
  cleanUp(async () => {
    await admin.query(`DROP DATABASE ${name}`);
    await admin.end();
  });
  return new URL(`/${name}`, services.mariadb).href;
}

export const djangoDatabases = [
  { name: "SQLite", create: async () => join(tempFolder(), "db.sqlite3") },
  ...(services.postgres ? [{ name: "PostgreSQL", create: postgres.create }] : []),
  ...(services.mariadb ? [{ name: "MariaDB", create: createMariadb }] : []),
];

const PRELUDE = `
import django, json
django.setup()
from datetime import datetime, timedelta
from django.core.management import call_command
from django.utils.timezone import now
from django_celery_beat.models import *
def every(count, period="seconds"):
    return IntervalSchedule.objects.get_or_create(every=count, period=period)[0]
def crontab(**fields):
    return CrontabSchedule.objects.create(**fields)
def clocked(time):
    return ClockedSchedule.objects.create(clocked_time=time)
def add(name, task="proj.tasks.plain", **fields):
    fields.setdefault("args", json.dumps([name]))
    return PeriodicTask.objects.create(name=name, task=task, **fields)
def tasks(*names):
    return PeriodicTask.objects.filter(name__in=names)
`;

/** Migrates `database`, then runs `seed` there. */
export async function djangoProject(database: string, seed = "", env = {}) {
  const log = join(tempFolder(), "worker.log");
  const options = {
    cwd: projectFolder,
    env: {
      DJANGO_DB: database,
      DJANGO_SETTINGS_MODULE: "proj.settings",
      WORKER_LOG: log,
      PYTHONDONTWRITEBYTECODE: "1",
      C_FORCE_ROOT: "1",
      ...env,
    },
  };
  /** Runs Python with the models in scope, and gives what it printed. */
  const orm = (code: string) => mustRun(services.celery52, ["-c", PRELUDE + code], options);
  const celery = (...args: string[]) =>
    startProcess(services.celery52, ["-m", "celery", "-A", "proj.celery", ...args], options);
  await orm(`call_command("migrate", verbosity=0)\n${seed}`);
  return {
    options,
    orm,
    startBeat: () => celery("beat", "--max-interval", "1", "--loglevel", "debug"),
    startWorker: (queues: string[]) =>
      celery(
        ...["worker", "--pool", "solo", "--queues", queues.join(",")],
        ...["--without-mingle", "--without-gossip", "--without-heartbeat"],
      ),
    /** What the workers have executed, as they recorded it. */
    executed() {
      const lines = existsSync(log) ? readFileSync(log, "utf8").split("\n") : [];
      return lines.slice(0, -1).map((line) => JSON.parse(line));
    },
  };
}
