// Slow: needs real servers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { jsonTextOf, rawJson } from "../../../src/index.js";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, postgres, sql, sqlite, tempFolder } from "../../support/index.js";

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

test.skipIf(missing("postgres", "redis"))("results are found in each tenant's schema", async () => {
  const results = await postgres.create();
  const fleet = celeryFleet();
  const beat = await startNode({
    database: await sqlite.create(),
    celery: { ...fleet.options, results },
  });
  const tableIn = (schema) => `"${schema}".django_celery_results_taskresult`;
  const addSchema = async (schema) => {
    await sql(results, `CREATE SCHEMA IF NOT EXISTS "${schema}"`);
    await sql(
      results,
      `CREATE TABLE ${tableIn(schema)} (task_id text, status text, content_type text, result text,
        traceback text, date_done timestamptz, worker text)`,
    );
  };
  async function runOf(tenant, schema, status) {
    await beat.tenants.upsert({ id: tenant });
    const run = await beat.reaches(await beat.tenant(tenant).enqueue("demo.echo"), "sent");
    const values = [run.externalId, status, JSON.stringify(schema)];
    await sql(
      results,
      `INSERT INTO ${tableIn(schema)} VALUES ($1, $2, 'application/json', $3)`,
      values,
    );
    return beat.runs.wait(run);
  }

  await addSchema("acme");
  expect(await runOf("acme", "acme", "SUCCESS")).toMatchObject({ result: "acme" });
  await addSchema("New-Tenant");
  expect(await runOf("New-Tenant", "New-Tenant", "SUCCESS")).toMatchObject({
    result: "New-Tenant",
  });
  // A worker's main process, which records a revoke, is in no tenant's schema.
  await addSchema("public");
  expect(await runOf("acme", "public", "REVOKED")).toMatchObject({ state: "cancelled" });
  expect(await runOf("schemaless", "public", "SUCCESS")).toMatchObject({ result: "public" });
  expect(beat.logs).toEqual([]);
});
