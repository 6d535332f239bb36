import { expect, test } from "vitest";
import { explainMissing } from "../../../src/core/errors/optional-package.js";
import { redactUrl } from "../../../src/core/errors/redact-url.js";
import { checkBullmqOptions } from "../../../src/integrations/bullmq/options.js";
import { checkCeleryOptions } from "../../../src/integrations/celery/options.js";

test.each([
  ["redis://", { kind: "redis", host: "localhost", port: 6379, path: "0" }],
  [" redis://:pw@[::1]:7000/2/ ", { host: "::1", port: 7000, path: "2", password: "pw" }],
  ["rediss://h/0?ssl_cert_reqs=CERT_NONE", { tls: { rejectUnauthorized: false } }],
  ["pyamqp://guest@localhost//", { kind: "amqp", port: 5672, path: "/", username: "guest" }],
  ["amqps://u:p@h/%2Fshop", { port: 5671, path: "/shop", tls: {} }],
  ["redis://h?db=2", { path: "2" }],
  ["redis://:a;b@h/1", { password: "a;b", alternates: [] }],
  ["amqp://a; amqp://u:p@b:5673/v;", { host: "a", alternates: [{ host: "b", path: "v" }] }],
  ["redis+socket://:pw@/run/r.sock?virtual_host=3", { socket: "/run/r.sock", path: "3" }],
  ["sentinel://:pw@a/1;sentinel://b", { port: 26379, path: "1", alternates: [{ host: "b" }] }],
])("the broker %s is read as Celery reads it", (url, address) => {
  expect(checkCeleryOptions(url).broker).toMatchObject(address);
});

const broker = "redis://:hunter2@h";
test.each([
  [undefined, "celery: undefined is not a URL"],
  [[broker, broker], "celery: a list is not a URL"],
  [{ broker: new URL(broker) }, "celery.broker: an object is not a URL"],
  [{ broker, results: [broker] }, "celery.results: a list is not a name"],
  ["sqs://key:hunter2@", "must begin with redis://"],
  ["redis://:hunter2/x@h/0", "write / as %2F"],
  ["amqp://u:1#hunter2@h", "# as %23"],
  ["amqp://u:hunter2@a;redis://:hunter2@b", "list only one kind"],
  ["redis://:hunter2@a/1;redis://:hunter2@b/2", "give each URL the same number"],
  ["redis+socket://:hunter2@run/redis.sock", "the socket's whole path"],
  [`${broker}?db=main`, "number of a database"],
  [{ broker, sentryDsn: "https://hunter2@sentry.example" }, "celery.sentryDsn: is not a DSN"],
  [`${broker}/main`, "number of a database"],
  [{ broker, tls: {} }, "write rediss://"],
  [{ broker, event: true }, 'celery.event: is not an option; did you mean "events"?'],
  [{ broker, events: broker }, "celery.events: must be true or false"],
  [{ broker, results: "django-db" }, "Django's database"],
  [{ broker, results: "db+postgresql://u:hunter2@h/d" }, "use `events`"],
  [{ broker, intake: "celery" }, "the workers' queue"],
  [{ broker, outcomeTimeout: 60 }, "celery.outcomeTimeout"],
  [{ broker, transportOptions: { priority_steps: [3, 0] } }, "rising whole numbers"],
  [{ broker, transportOptions: { globalKeyPrefix: "a" } }, "as Celery does: global_keyprefix"],
])("%j is refused with its cause, and without its password", (options, message) => {
  expect(() => checkCeleryOptions(options)).toThrow(message);
  expect(() => checkCeleryOptions(options)).not.toThrow("hunter2");
});

test.each([
  ["shop", "shop_celery-task-meta-"],
  ["shop:", "shop:celery-task-meta-"],
  ["", "celery-task-meta-"],
])("a result backend's global_keyprefix %j gives the keys %s", (global_keyprefix, keyPrefix) => {
  const options = { broker, results: broker, resultTransportOptions: { global_keyprefix } };
  expect(checkCeleryOptions(options).results).toMatchObject({ keyPrefix });
});

test("BullMQ needs Redis, and chooses no job's id", () => {
  expect(() => checkBullmqOptions("amqp://h")).toThrow("must begin with redis://");
  expect(() => checkBullmqOptions({ url: "redis://h", jobOptions: { jobId: "a" } })).toThrow(
    "bullmq.jobOptions.jobId",
  );
});

test.each([
  ["postgres://app:p@ss/w#rd@db:5432/app", "postgres://app:***@db:5432/app"],
  ["postgres://app@db:5432/app?password=x&a=1", "postgres://app@db:5432/app?password=***&a=1"],
  ["redis://secret@cache", "redis://***@cache"],
  ["app:secret@db/app", "app:***@db/app"],
  ["host=db password=secret dbname=app", "host=db password=*** dbname=app"],
  ["redis://cache:6379/0", "redis://cache:6379/0"],
  ["./tidebeat.db", "./tidebeat.db"],
])("%s is shown as %s", (url, shown) => expect(redactUrl(url)).toBe(shown));

test("a missing package is named with its install command; a broken one keeps its error", async () => {
  const failing = (name) =>
    Promise.reject(
      Object.assign(new Error(`Cannot find package '${name}' imported from /app`), {
        code: "ERR_MODULE_NOT_FOUND",
      }),
    );
  await expect(failing("a").catch(explainMissing("a", "A"))).rejects.toThrow("Run: npm install a");
  await expect(failing("b").catch(explainMissing("a", "A"))).rejects.toThrow(
    "Cannot find package 'b'",
  );
});
