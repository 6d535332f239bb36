import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import {
  missing,
  mustRun,
  postgres,
  projectRoot,
  runCli,
  services,
  sql,
  startCli,
} from "../support/index.js";

const cwd = join(projectRoot, "examples/django");

describe.skipIf(missing("postgres", "celery52"))("the Django example", () => {
  let env: Record<string, string>;
  beforeAll(async () => {
    env = { TIDEBEAT_DB: await postgres.create(), PYTHONDONTWRITEBYTECODE: "1" };
    const node = startCli(["start", "--port", "0"], { cwd, env });
    [env.TIDEBEAT_URL] = await node.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
    const key = await runCli(["key", "create", "--role", "operator"], { env });
    Object.assign(env, { TIDEBEAT_KEY: key.stdout.trim(), DJANGO_SETTINGS_MODULE: "settings" });
  });
  const python = (...args: string[]) => mustRun(services.celery52, args, { cwd, env });

  test("schedules, filters by result, retries, finds a stale run and edits", async () => {
    expect((await python("demo.py")).trim().split("\n")).toEqual([
      "invoice-acme failed: no exchange rate for EURO",
      "Its retry succeeded: {'invoiced': 'acme', 'amount': 100, 'currency': 'EUR'}",
      "archive-acme is stale: still pending",
      expect.stringMatching(/^invoice-acme runs next on 01 \w+ at 09:00 UTC$/),
    ]);
  });

  test("a rollback leaves no schedule, and arguments keep their digits and their order", async () => {
    const output = await python(
      "-c",
      `
import django; django.setup()
from django.core.management import call_command
from django.db import transaction
from history.models import *
call_command("check")
with transaction.atomic():
    Schedule.objects.create(name="own-lost", task="t", every="1h")
    transaction.set_rollback(True)
Schedule.objects.create(name="own-kept", task="t", every="1h", input={"zz": 2**62 + 1, "a": [1.0, "é"]})
kept = Schedule.objects.get(input__zz=2**62 + 1, input__has_key="a", input__contains={"a": ["é"]}, args=[])
kept.enabled = False
kept.save()
print(list(Schedule.objects.filter(id=kept.id).values_list("input__a__0", flat=True)))`,
    );
    expect(output).toContain("[1.0]");
    expect(
      await sql(
        env.TIDEBEAT_DB,
        "SELECT name, enabled, input::text FROM tidebeat_schedules WHERE name LIKE 'own-%'",
      ),
    ).toEqual([
      {
        name: "own-kept",
        enabled: false,
        input: '{"zz": 4611686018427387905, "a": [1.0, "\\u00e9"]}',
      },
    ]);
  });
});
