// Sites whose databases the current packages wrote, and apps like those that they ran.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { importApp } from "../../../src/integrations/celery-beat/import/import-app.js";
import { runImport } from "../../../src/integrations/celery-beat/import/import-report.js";
import { readPythonApp } from "../../../src/integrations/celery-beat/import/readers/python-app.js";
import { openForeignDatabase } from "../../../src/integrations/foreign-db/foreign-database.js";
import { cleanUp, mustRun, postgres, services, tempFolder } from "../../support/index.js";
import { createMariadb } from "./django.js";
import { tidebeatOn } from "./tidebeat.js";

export const TASKS = "django_celery_beat_periodictask";
export const recorded = (file: string) => join(services.reference, "real", file);

export async function restore(dump: string) {
  if (dump.includes("mariadb")) {
    const url = new URL(await createMariadb());
    const login = [`-h${url.hostname}`, `-P${url.port}`, `-u${url.username}`];
    const [input, env] = [readFileSync(recorded(dump)), { MYSQL_PWD: url.password }];
    await mustRun("mariadb", [...login, url.pathname.slice(1)], { input, env });
    return url.href;
  }
  const url = await postgres.create();
  await mustRun("psql", ["--quiet", "-1", "-v", "ON_ERROR_STOP=1", "-f", recorded(dump), url]);
  return url;
}

/** Neither Debian nor conda-forge has the tenant packages. This is what an import asks of them. */
const TENANT_PACKAGES = {
  "django_tenants/__init__.py": "",
  "django_tenants/utils.py": `
from types import SimpleNamespace as Thing
TENANTS = {"public": "UTC"}
def get_public_schema_name(): return "public"
def get_tenant_model():
    rows = [Thing(schema_name=schema, timezone=zone) for schema, zone in TENANTS.items()]
    return Thing(objects=Thing(all=lambda: rows))`,
  "django_tenants_celery_beat/__init__.py": "",
  "django_tenants_celery_beat/utils.py": `
from django_tenants.utils import TENANTS
def generate_beat_schedule(config):
    made = {}
    for name, entry in config.items():
        wants = entry.pop("tenancy_options")
        for schema in TENANTS:
            shared = schema == "public"
            if not wants.get("public" if shared else "all_tenants"): continue
            local = not shared and wants.get("use_tenant_timezone", False)
            headers = {"_schema_name": schema, "_use_tenant_timezone": local}
            options = dict(entry.get("options", {}), headers=headers)
            made[name if shared else schema + ": " + name] = dict(entry, options=options)
    return made`,
};

/** Loads an app, once for a whole file. `code` has `app` in scope. */
export function loadApp(code: string, settings = "USE_TZ=True") {
  const cwd = tempFolder({
    ...TENANT_PACKAGES,
    "proj.py": `
from django.conf import settings
settings.configure(${settings})
from celery import Celery
from celery.schedules import crontab
app = Celery("proj", broker="memory://")
app.conf.beat_scheduler = "django_celery_beat.schedulers:DatabaseScheduler"
${code}`,
  });
  return readPythonApp("proj", { python: services.celery52, cwd });
}

/** A Tidebeat that has imported the app, and follows the dump from `time` on. */
export async function followSite({ dump, app, time, database = ":memory:", settings = {} }) {
  const url = await restore(dump);
  const tables = openForeignDatabase(url, { writable: true });
  cleanUp(() => tables.close());
  const tidebeat = await tidebeatOn(database);
  let now = 0;
  const setClock = (to: string) => {
    now = Date.parse(to.includes("T") ? to : `2026-12-25T${to}Z`);
    tidebeat.setClock(new Date(now).toISOString());
  };
  const deploy = (version = app) =>
    runImport(tidebeat.app.scope, false, (context) =>
      importApp(context, "celery:proj", version, undefined),
    );
  setClock(time);
  if (app) await deploy();
  const follower = tidebeat.follower({ database: url, ...settings });
  await follower.pass();

  /** Reads Django, fires what is due, and writes back. */
  async function at(to: string) {
    setClock(to);
    await follower.pass();
    await tidebeat.fire();
    await follower.pass();
  }
  return {
    ...tidebeat,
    ...{ url, at, deploy, follower, setClock },
    django: (text: string) => tables.query(text),
    /** Beat stays silent until the follower is live, which it is by `to`. */
    async takeOver(to: string) {
      const end = Date.parse(`2026-12-25T${to}Z`);
      for (const before of [12_000, 8_000]) await at(new Date(end - before).toISOString());
      await at(to);
    },
    async row(name: string, table = TASKS) {
      return (await tables.query(`SELECT * FROM ${table} WHERE name = ?`, [name]))[0];
    },
    of: (tenant: string, name: string) => tidebeat.tenant(tenant).schedules.get(name),
    /** The runs that were made from `since` on, as "TENANT: SCHEDULE". */
    async ranSince(since: string) {
      const { items } = await tidebeat.runs.list({ limit: 1000 });
      return items
        .filter((run) => run.state !== "skipped" && run.schedule !== "tidebeat.cleanup")
        .filter((run) => run.createdAt >= new Date(`2026-12-25T${since}Z`))
        .map(({ tenant, schedule }) => `${tenant}: ${schedule}`)
        .sort();
    },
  };
}
