import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { elementsOf, joinMembers, membersOf } from "../../../src/core/model/json-parts.js";
import {
  packEnvelope,
  tryUnpackEnvelope,
} from "../../../src/integrations/celery/intake/envelope.js";
import { readTask } from "../../../src/integrations/celery/intake/read-task.js";
import { checkCeleryOptions } from "../../../src/integrations/celery/options.js";
import { reportsOfEvents } from "../../../src/integrations/celery/outcomes/celery-events.js";
import { jsonOfRepr } from "../../../src/integrations/celery/outcomes/python-repr.js";
import { reportOfMeta } from "../../../src/integrations/celery/outcomes/redis-backend.js";
import { parsePythonTime } from "../../../src/integrations/celery/python-time.js";
import { RedisKeys } from "../../../src/integrations/celery/redis/redis-keys.js";
import { publicationOf } from "../../../src/integrations/celery/task-message.js";
import { missing, services } from "../../support/index.js";
import { outgoing } from "./outgoing.js";

const recorded = (name) =>
  JSON.parse(readFileSync(join(services.reference, "wire", `${name}.json`), "utf8"));
const publish = (fields) => publicationOf(outgoing(fields), "celery", 0);
const headersOf = (fields) => JSON.parse(joinMembers(publish(fields).message.headers));
const keysOf = (transportOptions) =>
  new RedisKeys(checkCeleryOptions({ broker: "redis://", transportOptions }).transportOptions, "0");

describe("a message", () => {
  test("has its arguments as they were written", () => {
    const { body } = publish({ args: "[9007199254740993, 1.0]", input: '{"a": 1e400}' }).message;
    expect(body.toString()).toMatch(/^\[\[9007199254740993, 1\.0\],\{"a": 1e400\},\{"callbacks"/);
  });

  test("keeps its identity and its tenant, whatever its own headers say", () => {
    const headers = JSON.stringify({
      _schema_name: "other",
      id: "x",
      task: "y",
      eta: 5,
      compression: "zip",
      mine: 1,
    });
    const sent = headersOf({ tenant: "acme", externalId: "id-1", headers });
    expect(sent).toMatchObject({ _schema_name: "acme", id: "id-1", task: "demo.echo", eta: null });
    expect(sent.mine).toBe(1);
    expect(sent).not.toHaveProperty("compression");
  });

  test("of the public tenant may name a schema", () => {
    expect(headersOf({})._schema_name).toBe("public");
    expect(headersOf({ headers: '{"_schema_name":"shop"}' })._schema_name).toBe("shop");
  });

  test("is refused when its input cannot be keyword arguments", () => {
    expect(() => publish({ input: "[1]" })).toThrow("input: must be an object");
  });

  test("needs both an exchange and a routing key to leave its queue", () => {
    expect(publish({ routingKey: "k" })).toMatchObject({ exchange: "", routingKey: "celery" });
    expect(publish({ queue: "q", exchange: "e" })).toMatchObject({ exchange: "", routingKey: "q" });
    const both = { exchange: "e", routingKey: "k" };
    expect(publish({ queue: "q", ...both })).toMatchObject(both);
  });
});

test("JSON text is taken apart without a change to any value", () => {
  fc.assert(
    fc.property(fc.array(fc.jsonValue()), fc.constantFrom(0, 2), (values, indent) => {
      const texts = values.map((value) => JSON.stringify(value, null, indent));
      expect(elementsOf(` [ ${texts.join(" ,\n")} ]`)).toEqual(texts);
      const members = new Map(texts.map((text) => [text, text]));
      expect(membersOf(joinMembers(members))).toEqual(members);
    }),
    { seed: 7, numRuns: 300 },
  );
});

test.each([
  ["2030-01-02T03:04:05.678001+00:00", "2030-01-02T03:04:05.679Z"],
  ["2030-01-02T03:04:05+05:30", "2030-01-01T21:34:05.000Z"],
  ["2030-01-02 03:04:05.5-03", "2030-01-02T06:04:05.500Z"],
  ["2030-01-02T03:04:05", "2030-01-02T03:04:05.000Z"],
])("Python's time %s is %s", (text, instant) => {
  expect(parsePythonTime(text)).toBe(Date.parse(instant));
});

describe("the result in an event", () => {
  test.each([
    ["None", "null"],
    ["{'n': 9007199254740993, 'ok': [True, 1.0]}", '{"n": 9007199254740993, "ok": [true, 1.0]}'],
    [`'say "None"'`, '"say \\"None\\""'],
  ])("%s becomes JSON", (repr, json) => expect(jsonOfRepr(repr)).toBe(json));

  test.each([
    "'cut sho...'",
    "(1, 2)",
    "{1, 2}",
    "{1: 2}",
    "<Order 5>",
    "'a\\nb'",
    "nan",
    "1 2",
    "",
  ])("%s stays text", (repr) =>
    expect(JSON.parse(jsonOfRepr(repr))).toEqual({ value: repr, forced_json: true }),
  );
});

describe.skipIf(missing("reference"))("against recordings of Celery", () => {
  test("each priority, separator and prefix gives Celery's list", () => {
    const options = {
      "priority-steps-sep": { priority_steps: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], sep: ":" },
      "global-keyprefix": { global_keyprefix: "app:" },
    };
    const published = recorded("redis-publish").filter(({ envelope }) => envelope);
    expect(published.length).toBeGreaterThan(20);
    for (const { case: name, envelope, list, sets } of published) {
      const keys = keysOf(options[name]);
      const { priority, delivery_info: to } = envelope.properties;
      const [queue] = to.exchange
        ? keys.boundQueues(sets[keys.bindings(to.exchange)], to.routing_key)
        : [to.routing_key];
      expect(keys.list(queue, priority), name).toBe(list);
    }
  });

  test("each published message is read, and forwarded with the same body", () => {
    for (const { envelope, decoded_body } of recorded("redis-publish")) {
      if (!envelope) continue;
      const message = tryUnpackEnvelope(JSON.stringify(envelope));
      const { id, ...facts } = readTask(message);
      const forwarded = publish({ ...facts, externalId: id, envelope: packEnvelope(message) });
      expect(forwarded.message.body.toString()).toBe(decoded_body);
      expect(JSON.parse(joinMembers(forwarded.message.headers))).toEqual({
        ...envelope.headers,
        eta: null,
      });
    }
  });

  test("no body or header that made a worker exit is accepted", () => {
    // The rest lack delivery details, which are written afresh for each send.
    const fatal = recorded("minimal-envelope").filter(
      ({ worker_survived, variant }) => !worker_survived && !/delivery|routing_key/.test(variant),
    );
    expect(fatal.length).toBeGreaterThan(5);
    for (const { envelope, variant } of fatal) {
      const message = tryUnpackEnvelope(JSON.stringify(envelope));
      if (message) expect(() => readTask(message), variant).toThrow(/^(id|body): /);
    }
  });

  test("stored results become reports", () => {
    const reports = recorded("redis-results").map(({ key, value }) =>
      reportOfMeta(key, JSON.stringify(value)),
    );
    expect(reports).toMatchObject([
      { state: "succeeded", result: "3", at: Date.parse("2026-12-25T00:23:16.669Z") },
      { state: "failed", error: { name: "ValueError", message: "boom, 42" } },
      { state: "succeeded", result: '"second try"' },
      { state: "failed", error: { name: "NotRegistered", message: "demo.missing" } },
      { state: "expired" },
      { state: "succeeded" },
      undefined,
    ]);
  });

  test.each(["redis-events", "rabbitmq-events"])("%s become reports", (name) => {
    const reports = recorded(name).messages.flatMap(({ decoded_body }) =>
      reportsOfEvents(Buffer.from(JSON.stringify(decoded_body))),
    );
    const statesOf = (end) =>
      reports.filter(({ externalId }) => externalId.endsWith(end)).map(({ state }) => state);
    expect(statesOf("100")).toEqual(["started", "succeeded"]);
    expect(statesOf("101")).toEqual(["started", "failed"]);
    expect(statesOf("102")).toEqual(["started", "started", "succeeded"]);
    expect(statesOf("103")).toEqual(["failed"]);
  });
});
