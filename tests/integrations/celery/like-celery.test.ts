// Slow: needs real servers.
// Two copies of one app get the same calls, one from Celery and one from us, each on a broker where
// nothing of the app is declared yet. Their names differ only in a random stem.
import { describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet, withChannel, withRedis } from "../../support/celery-worker.js";
import { databases, missing, sqlite, startRedis } from "../../support/index.js";
import { startRabbitmq4 } from "../../support/private-brokers.js";

const APP = `
from kombu import Exchange, Queue, binding
from kombu.common import Broadcast
stem = app.conf.task_default_queue
named = lambda name: stem + "-" + name
media, orders = Exchange(named("media"), "topic"), Exchange(named("orders"), "direct")
app.conf.task_queues = [
    Queue(stem),
    Queue(named("billing"), orders, "billing"),
    Queue(named("urgent"), orders, "urgent", max_priority=9, message_ttl=600),
    Queue(named("safe"), Exchange(named("safe"), "topic"), "safe", queue_arguments={"x-queue-type": "quorum"}),
    Queue(named("video"), media, "video.#"),
    Queue(named("audit"), [binding(media, "*.hd"), binding(orders, "refund")]),
    Broadcast(named("all")),
]
app.conf.task_routes = {
    "t.bill": {"queue": named("billing")},
    "t.safe": {"queue": named("safe")},
    "t.encode": {"queue": named("video"), "routing_key": "video.sd"},
    "t.routed": {"queue": named("made")},
    "t.flush": {"queue": named("all")},
}
def nothing(*args, **kwargs): pass
for name in ("plain", "bill", "safe", "encode", "routed", "flush"):
    app.task(name="t." + name)(nothing)
app.task(name="t.urgent", queue=named("urgent"), priority=7, time_limit=90)(nothing)
try:
    # For countdowns, a worker with a quorum queue would leave 28 more in the shared broker.
    from celery.worker.consumer.delayed_delivery import DelayedDelivery
    DelayedDelivery.include_if = lambda *_: False
except ImportError:
    pass
`;

const QUEUES = ["billing", "urgent", "safe", "video", "audit", "made", "adhoc"];
const EXCHANGES = ["media", "orders", "safe", "made", "adhoc"];

const callsOf = (fleet) => [
  ["t.plain", {}],
  ["t.bill", {}],
  ["t.bill", { queue: fleet.named("urgent"), priority: 3 }],
  ["t.urgent", {}],
  ["t.safe", {}],
  ["t.encode", {}],
  ["t.plain", { queue: fleet.named("video") }],
  ["t.encode", { exchange: fleet.named("media"), routingKey: "video.hd" }],
  ["t.bill", { exchange: fleet.named("orders"), routingKey: "urgent" }],
  ["t.routed", {}],
  ["t.plain", { queue: fleet.named("adhoc") }],
];

const PREFIXES = {
  broker_transport_options: { global_keyprefix: "prod:", sep: ":", priority_steps: [0, 2, 5] },
  result_backend_transport_options: { global_keyprefix: "shop" },
};

const privateRedis = async () => `${(await startRedis()).url}/2`;
const setUps = [
  { name: "Celery 5.6 on Redis, with prefixes", start: privateRedis, settings: PREFIXES },
  { name: "Celery 5.2 on Redis", start: privateRedis, celery: "celery52" },
  { name: "Celery 5.6 on RabbitMQ 3", broker: "rabbitmq", needs: "rabbitmq" },
  {
    name: "Celery 5.6 on RabbitMQ 4, with quorum queues and topics by default",
    broker: "rabbitmq",
    needs: "rabbitmq4Bin",
    start: async () => (await startRabbitmq4()).url,
    settings: {
      task_create_missing_queue_type: "quorum",
      task_create_missing_queue_exchange_type: "topic",
    },
  },
].map((setUp, index) => ({
  ...{ celery: "celery56", broker: "redis", needs: "redisServer", ...setUp },
  create: databases[index % databases.length].create,
}));

const withoutStem = (fleet, value) =>
  JSON.parse(JSON.stringify(value).replaceAll(fleet.queue, "app"));

/** What exists in the broker, with how many messages each queue has. */
async function declaredBy(fleet, broker) {
  const found = {};
  if (broker === "redis") {
    await withRedis(async (redis) => {
      for (const key of await redis.keys(`*${fleet.queue}*`)) {
        const isSet = (await redis.type(key)) === "set";
        const members = isSet && (await redis.smembers(key));
        // Kombu escapes the stem's hyphen in a topic's pattern.
        found[key] = isSet
          ? members.map((text) => text.replaceAll("\\-", "-")).sort()
          : await redis.llen(key);
      }
    }, fleet.brokerUrl);
    return withoutStem(fleet, found);
  }
  const ask = (question) => withChannel(question, fleet.brokerUrl).catch(({ code }) => `${code}`);
  for (const name of [fleet.queue, ...QUEUES.map((name) => fleet.named(name))]) {
    found[`queue ${name}`] = await ask(async (it) => (await it.checkQueue(name)).messageCount);
  }
  for (const name of [fleet.queue, ...EXCHANGES.map((name) => fleet.named(name))]) {
    found[`exchange ${name}`] = await ask((it) => it.checkExchange(name).then(() => "declared"));
  }
  return withoutStem(fleet, found);
}

function receivedBy(fleet) {
  const calls = fleet.calls().map(({ task, args, kwargs, timelimit, delivery }) => {
    const { exchange, routing_key, priority } = delivery;
    return { args, task, kwargs, timelimit, exchange, routing_key, priority: priority ?? 0 };
  });
  return withoutStem(fleet, calls).sort((a, b) => a.args.localeCompare(b.args));
}

test.for([
  { broker: "redis", needs: "redis" },
  { broker: "rabbitmq", needs: "rabbitmq" },
])(
  "a route that names only an exchange works before any worker has declared it, on $broker",
  { timeout: 60_000 },
  async ({ broker, needs }, { skip }) => {
    skip(Boolean(missing("celery56", needs, "redis")));
    const python = `${APP}
app.conf.task_routes = {"t.encode": {"exchange": named("media"), "routing_key": "video.hd"}}`;
    const [fleet, database] = [
      celeryFleet({ celery: "celery56", broker, python }),
      await sqlite.create(),
    ];
    // Names are cleaned up once they have been asked for.
    for (const name of EXCHANGES) fleet.named(name);
    await fleet.importInto(database);
    const beat = await startNode({ database, celery: fleet.options });
    await beat.reaches(await beat.enqueue("t.encode"), "sent");
    await fleet.startWorker({
      pool: "solo",
      queues: ["video", "audit"].map((name) => fleet.named(name)),
    });
    await expect.poll(() => fleet.calls()).toHaveLength(2);
  },
);

describe.each(setUps)("$name", ({ celery, broker, needs, start, settings, create }) => {
  test.skipIf(missing(celery, needs, "redis"))(
    "after an import, we declare and deliver what Celery does",
    { timeout: 180_000 },
    async () => {
      const url = await start?.();
      const [theirs, ours] = [1, 2].map(() =>
        celeryFleet({ celery, broker, url, settings, python: APP }),
      );
      // The node is up before the import, and is told only where the servers are.
      const database = await create();
      const { broker: address, eventQueue } = ours.options;
      const beat = await startNode({
        database,
        celery: { broker: address.replace(/\/2$/, "?db=2"), results: ours.results, eventQueue },
      });
      const fromPython = theirs.python(`
for number, (name, options) in enumerate(json.loads('${JSON.stringify(callsOf(theirs))}')):
    options = {key.replace("Key", "_key"): value for key, value in options.items()}
    app.tasks[name].apply_async((number,), {"of": name}, **options)`);
      await Promise.all([fromPython, ours.importInto(database)]);
      const runs = [];
      for (const [number, [task, options]] of callsOf(ours).entries()) {
        const run = await beat.enqueue(task, { of: task }, { args: [number], ...options });
        runs.push(await beat.reaches(run, "sent"));
      }
      const declared = await declaredBy(theirs, broker);
      expect(Object.values(declared).filter((count) => count > 0).length).toBeGreaterThan(6);
      expect(await declaredBy(ours, broker)).toEqual(declared);

      expect(await beat.runs.wait(await beat.enqueue("t.flush"))).toMatchObject({
        state: "failed",
        error: { message: `no worker listens to the broadcast "${ours.named("all")}"` },
      });

      // A worker declares everything again, and exits if a queue or an exchange differs in any way.
      const startWorker = (fleet, names) =>
        fleet.startWorker({
          pool: "solo",
          queues: names.map((name) => (name ? fleet.named(name) : fleet.queue)),
        });
      const everything = ["", "all", ...QUEUES];
      await Promise.all([
        startWorker(theirs, everything),
        startWorker(ours, everything),
        startWorker(ours, ["all"]),
      ]);
      for (const fleet of [theirs, ours])
        await expect.poll(fleet.calls.bind(fleet)).toHaveLength(runs.length);
      expect(receivedBy(ours)).toEqual(receivedBy(theirs));
      for (const run of runs) await beat.reaches(run, "succeeded");

      // Every worker gets a broadcast. One that has only just started may not be listening yet.
      const flushes = (fleet, id) => fleet.calls().filter((call) => call.id === id);
      await expect
        .poll(async () => {
          const { externalId } = await beat.runs.wait(await beat.enqueue("t.flush"));
          await expect.poll(() => flushes(ours, externalId), { timeout: 3_000 }).toHaveLength(2);
          return flushes(ours, externalId)[0].delivery.exchange;
        })
        .toBe(ours.named("all"));
      expect(beat.logs.filter(({ task }) => task !== "t.flush")).toEqual([]);
    },
  );
});
