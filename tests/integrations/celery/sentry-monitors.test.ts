// Slow: needs real servers.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { cleanUp, databases, freePort, missing, sqlite } from "../../support/index.js";

/** Takes envelopes as Sentry does, and keeps their check-ins. */
async function startSentry() {
  const checkIns = [];
  const server = createServer(async (request, response) => {
    const unpack = { gzip: gunzipSync, br: brotliDecompressSync }[
      request.headers["content-encoding"]
    ];
    const body = await buffer(request);
    const [, item, payload] = `${unpack?.(body) ?? body}`.split("\n");
    const isOurs =
      request.url === "/api/7/envelope/" &&
      /sentry_key=key\b/.test(request.headers["x-sentry-auth"]);
    if (isOurs && JSON.parse(item).type === "check_in") checkIns.push(JSON.parse(payload));
    response.writeHead(isOurs ? 200 : 403).end("{}");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => server.close().closeAllConnections());
  return { dsn: `http://key@127.0.0.1:${server.address().port}/7`, checkIns };
}

const appWith = (dsn) => `
import sentry_sdk
from celery.schedules import crontab
from sentry_sdk.integrations.celery import CeleryIntegration
monitors = CeleryIntegration(monitor_beat_tasks=True, exclude_beat_tasks=["quiet-.*"])
sentry_sdk.init("${dsn}", environment="staging", integrations=[monitors], auto_enabling_integrations=False)
app.conf.timezone = "Europe/Berlin"
app.conf.beat_schedule = {
    "nightly": {"task": "demo.echo", "schedule": crontab(minute=30, hour=2)},
    "failing": {"task": "demo.fail", "schedule": 7200},
    "quiet-one": {"task": "demo.echo", "schedule": 7200},
}
`;

const BEAT_SENDS_ALL = `
from celery.beat import Scheduler
scheduler = Scheduler(app)
for name in app.conf.beat_schedule:
    scheduler.apply_entry(scheduler.schedule[name])
sentry_sdk.flush(30)`;

/** Each check-in, with what followed under its id. */
function stories(checkIns) {
  const ids = [...new Set(checkIns.map(({ check_in_id }) => check_in_id))];
  const told = ids.map((id) => {
    const own = checkIns.filter(({ check_in_id }) => check_in_id === id);
    return own
      .map(({ monitor_slug, status, environment, monitor_config, duration }) => {
        return {
          monitor_slug,
          status,
          environment,
          monitor_config,
          isTimed: duration >= 0 && duration !== null,
        };
      })
      .sort((a, b) => a.isTimed - b.isTimed);
  });
  return told.sort(([a], [b]) => a.monitor_slug.localeCompare(b.monitor_slug));
}

/** A node whose clock stands, after the import, where each entry is due once. */
async function takeOver(fleet, database, options) {
  const report = await fleet.importInto(database);
  const now = Math.max(...report.schedules.map(({ nextRunAt }) => Date.parse(nextRunAt)));
  const celery = { ...fleet.options, results: fleet.results, ...options };
  // How late that makes the others depends on the time of day.
  const defaults = { catchUpWithin: "1d" };
  return {
    report,
    beat: await startNode({ database, celery, defaults, clock: { now: () => now } }),
  };
}

describe.skipIf(missing("celery56", "redis"))("Sentry's cron monitors", () => {
  for (const [index, broker] of ["redis", "rabbitmq"].entries()) {
    test.skipIf(missing(broker))(`get from us, on ${broker}, what they got from beat`, async () => {
      const { dsn, checkIns } = await startSentry();
      const fleet = celeryFleet({ broker, python: appWith(dsn) });
      await Promise.all([fleet.startWorker({ pool: "solo" }), fleet.python(BEAT_SENDS_ALL)]);
      await expect.poll(() => checkIns).toHaveLength(4);
      await expect.poll(() => fleet.calls()).toHaveLength(3);
      const underBeat = stories(checkIns.splice(0));
      expect(underBeat.flat().map(({ status }) => status)).toEqual([
        "in_progress",
        "error",
        "in_progress",
        "ok",
      ]);

      const database = await (databases[index] ?? sqlite).create();
      const { beat } = await takeOver(fleet, database, { sentryDsn: dsn });
      await expect.poll(() => fleet.calls()).toHaveLength(6);
      // Neither did beat check in for a task that somebody started by hand.
      await fleet.call(
        (await beat.reaches(await beat.schedules.trigger("nightly"), "sent")).externalId,
      );
      await expect.poll(() => stories(checkIns)).toEqual(underBeat);
    });
  }

  test("hear from the workers while our own check-ins fail, which holds up no run", async () => {
    const { dsn, checkIns } = await startSentry();
    const fleet = celeryFleet({ python: appWith(dsn) });
    const sentryDsn = `http://key@127.0.0.1:${await freePort()}/7`;
    const [{ beat, report }] = await Promise.all([
      takeOver(fleet, await sqlite.create(), { sentryDsn }),
      fleet.startWorker({ pool: "solo" }),
    ]);
    expect(report.warnings).toContainEqual(expect.stringContaining("set celery.sentryDsn"));
    await expect.poll(() => checkIns.map(({ status }) => status).sort()).toEqual(["error", "ok"]);
    expect(beat.logs.filter(({ to }) => to === "celery")).toMatchObject([
      { message: expect.stringContaining("Sentry did not take a check-in") },
    ]);
  });
});
