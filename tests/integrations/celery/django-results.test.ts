// Slow: needs real servers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { jsonTextOf, rawJson } from "../../../src/index.js";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, tempFolder } from "../../support/index.js";

function djangoSettings(kind, address) {
  if (kind === "sqlite") return { ENGINE: "django.db.backends.sqlite3", NAME: address };
  const { hostname, port, username, password, pathname } = new URL(address);
  const login = { HOST: hostname, PORT: port, USER: username, PASSWORD: password };
  return { ENGINE: "django.db.backends.postgresql", NAME: pathname.slice(1), ...login };
}

describe.skipIf(missing("celery52", "redis")).each(databases)("$name", ({ kind, create }) => {
  test("django-celery-results tells how runs went, also while we were down", async () => {
    const results = await create();
    const fleet = celeryFleet({
      celery: "celery52",
      django: djangoSettings(kind, results),
      settings: { task_track_started: true, result_extended: true },
    });
    await fleet.python("from django.core.management import call_command; call_command('migrate')");
    const config = { database: await create(), celery: { ...fleet.options, results } };
    const beat = await startNode(config);
    const worker = await fleet.startWorker({ concurrency: 1 });
    const added = await beat.enqueue("demo.add", rawJson('{"x": 1533947986218845197, "y": 1}'));
    expect(jsonTextOf(await beat.runs.wait(added), "result")).toBe("1533947986218845198");
    expect(await beat.runs.wait(await beat.enqueue("demo.fail"))).toMatchObject({
      state: "failed",
      node: expect.stringMatching(/@test$/),
      error: { name: "ValueError", message: "boom", stack: expect.stringContaining("Traceback") },
    });

    const path = join(tempFolder(), "go");
    const run = await beat.reaches(await beat.enqueue("demo.wait", { path }), "running");
    await beat.close();
    writeFileSync(path, "");
    await worker.waitFor(`[${run.externalId}] succeeded`);
    const after = await startNode(config);
    expect(await after.runs.wait(run)).toMatchObject({ state: "succeeded", result: "released" });
  });
});
