// An invented web shop, run for two days on a clock that is moved by hand. Its history is made by
// the real scheduler and worker, so the pictures show nothing that the product would not.
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";
import { defineTask } from "../dist/index.js";
import { App } from "../dist/interfaces/app/app.js";
import { clientFor } from "../dist/interfaces/app/operations.js";
import { Simulation, TestClock } from "../dist/interfaces/testing/simulation.js";

const HOUR = 3_600_000;
/** Three days before Europe's clocks go forward. */
const END = Date.parse("2027-03-25T13:42:10Z");
const clock = new TestClock(END - 50 * HOUR);

// Each look at the clock takes a moment, as a round trip to a database would.
clock.now = () => ++clock.instant;

let seed = 7;
function random() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

const between = (from, to) => clock.now() > END - from * HOUR && clock.now() < END - to * HOUR;

function task(name, typicalMs, failure = () => null) {
  return defineTask(name, {
    run(_input, { log }) {
      log.info(`starting ${name}`);
      clock.instant += Math.round(typicalMs * (0.7 + random() * 0.5 + (random() < 0.08 ? 0.6 : 0)));
      const problem = failure();
      if (problem) throw new Error(problem);
      return { processed: Math.round(random() * 400) };
    },
  });
}

const tasks = [
  task("orders.import", 90),
  task("orders.confirm", 35),
  task("stock.sync", 480, () => between(8.2, 7.1) && "the warehouse answered 503"),
  task("search.reindex", 900),
  task("carts.remind", 70),
  task("billing.charge", 400),
  task("reports.send", 200),
  task("rates.refresh", 60, () => between(2.5, 0) && "the rates feed answered 401"),
  task("backups.take", 700),
];

const schedules = [
  { name: "import-orders", task: "orders.import", every: "5m", aligned: true },
  {
    name: "sync-stock",
    task: "stock.sync",
    cron: "*/15 * * * *",
    overlap: "skip",
    alertAfter: "2h",
    input: { warehouse: "rotterdam", full: false },
    labels: { team: "logistics" },
  },
  { name: "reindex-search", task: "search.reindex", cron: "0 */3 * * *" },
  { name: "refresh-rates", task: "rates.refresh", cron: "0 * * * *" },
  {
    name: "cart-reminders",
    task: "carts.remind",
    cron: "0 9-18 * * *",
    timezone: "tenant",
    tenants: "all",
  },
  {
    name: "daily-report",
    task: "reports.send",
    cron: "0 8 * * *",
    timezone: "tenant",
    tenants: "all",
  },
  { name: "charge-subscriptions", task: "billing.charge", cron: "30 2 * * *", catchUp: "all" },
  { name: "nightly-backup", task: "backups.take", cron: "0 3 * * *" },
  {
    name: "month-end-invoices",
    task: "billing.charge",
    rrule: "FREQ=MONTHLY;BYMONTHDAY=-1;BYHOUR=18;BYMINUTE=0;BYSECOND=0",
  },
  { name: "spring-sale", task: "carts.remind", at: "2027-04-01 09:00", enabled: false },
];

const tenants = [
  { id: "acme", name: "Acme Tools", timezone: "America/New_York", hosts: ["acme.shop.example"] },
  { id: "globex", name: "Globex", timezone: "Europe/Berlin" },
  { id: "initech", name: "Initech", timezone: "Europe/London" },
  { id: "umbrella", name: "Umbrella", timezone: "Australia/Sydney" },
];

async function join(app, host, roles) {
  os.hostname = () => host;
  syncBuiltinESMExports();
  const node = app.createNode(roles, { maxInterval: Infinity });
  await node.join();
  return node;
}

export async function openDemoShop() {
  const app = await App.open({
    ...{ database: ":memory:", clock, tasks, concurrency: 1, logLevel: "silent" },
    defaults: { timezone: "Europe/Berlin" },
    routes: [
      { task: "billing.*", queue: "billing" },
      { task: "reports.*", queue: "mail" },
      { task: "carts.*", queue: "mail" },
    ],
  });
  const beat = clientFor(app.database, app.scope);
  const driver = new Simulation(await join(app, "shop-1", ["scheduler", "worker"]), clock);
  const others = [
    await join(app, "shop-2", ["scheduler", "worker"]),
    await join(app, "shop-3", ["worker"]),
  ];
  for (const tenant of tenants) await beat.tenants.create(tenant);
  await beat.as("deploy").schedules.createMany(schedules);

  while (clock.now() < END - HOUR / 6) {
    const daylight = 1.15 + Math.sin((((clock.now() / HOUR) % 24) - 8) * (Math.PI / 12));
    const length = Math.round(daylight * (6 + random() * 6));
    await beat.enqueueMany(Array.from({ length }, () => ({ task: "orders.confirm" })));
    await driver.runUntil(clock.now() + HOUR / 6);
    if (between(6.9, 6.7))
      await beat.as("on-call").schedules.update("sync-stock", { expiresIn: "10m" });
  }
  await driver.runUntil(END);
  for (const { presence } of others) await presence.renew();
  const waiting = (length, run) => beat.enqueueMany(Array.from({ length }, () => run));
  await waiting(14, { task: "orders.confirm" });
  await waiting(126, { task: "carts.remind", delay: "4h" });
  await waiting(3, { task: "billing.charge" });
  clock.instant += 420;
  return { app, beat };
}
